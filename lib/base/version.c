#include <pkisn/base.h>

const char *
pkisn_version(void)
{
	return PKISN_VERSION;
}
