#include "base/refresh.h"
#include "base/input.h"
#include "base/output.h"

bool
pkisn_file_refresh(const char *path, pkisn_span contents, bool *changed, pkisn_error *err)
{
	pkisn_buf before = {0};
	pkisn_error ignored;

	*changed = !pkisn_file_read_bytes(path, contents.len, &before, &ignored) ||
	    !pkisn_span_equal(pkisn_buf_span(&before), contents);
	pkisn_buf_free(&before);
	return !*changed || pkisn_file_write(path, contents, PKISN_OUTPUT_REPLACE, err);
}
