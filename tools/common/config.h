/* Configuration files: "option = value" lines, comments, and [program] sections. */
#ifndef COMMON_CONFIG_H
#define COMMON_CONFIG_H

#include "base/hash.h"
#include "base/text.h"

typedef struct {
	const char *option, *value;
	size_t line;
	int rank; /* 0 outside any section, 1 in the program's, 2 in that of its command */
} config_setting;

/* Starts as {0}. The settings point into the text. */
typedef struct {
	pkisn_buf path, text;
	pkisn_hash digest;
	config_setting *settings; /* those that are meant for this program */
	size_t count;
} config;

/* Appends the name of the file that an online program reads unasked, if there is one. */
void config_find_default(pkisn_buf *path);

/* Reads c->path, and checks every line. The program is like "rk-revoke" or "pkisn-log serve". */
PKISN_CHECK bool config_read(config *c, const char *program, pkisn_error *err);

/* The same for text that is in c->text already. */
PKISN_CHECK bool config_parse(config *c, const char *program, pkisn_error *err);

/* Appends a value, made relative to the file if the option's argument, like FILE, is a path. */
void config_put_value(pkisn_buf *out, const config *c, const char *argument, const char *value);

void config_free(config *c);

#endif
