/* The passphrase of an encrypted file: from --pass-file, or from the terminal. */
#ifndef COMMON_PASSPHRASE_H
#define COMMON_PASSPHRASE_H

#include "input/load.h"

/* Starts as {0}. */
typedef struct {
	const char *file; /* by the option */
	pkisn_buf text, source;
} passphrase;

#define PASSPHRASE_OPTION(p)                                                                       \
	{                                                                                          \
		"pass-file", "FILE", "read a file's passphrase from this file", .text = &(p)->file \
	}
#define PASSPHRASE_LOADER(p) (&(pkisn_loader){.ask = passphrase_ask, .arg = (p)})

/* For a pkisn_loader, whose argument is the passphrase. */
PKISN_CHECK bool passphrase_ask(void *arg, const char *path, pkisn_buf *out, pkisn_error *err);
void passphrase_free(passphrase *p);

#endif
