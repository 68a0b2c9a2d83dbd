/* Talking with the person at the terminal, which must be standard input. */
#ifndef COMMON_PROMPT_H
#define COMMON_PROMPT_H

#include "base/buf.h"

bool prompt_possible(void);

/* Writes text that is already escaped to the terminal, wherever the output was sent. */
void prompt_show(const char *text);

/* Asks for the secret ("PIN") of something, without echo. */
PKISN_CHECK bool prompt_secret(const char *what, const char *whose, pkisn_buf *out,
    pkisn_error *err);

/* Fails unless the person types the word. */
PKISN_CHECK bool prompt_word(const char *word, pkisn_error *err);

/* Shows how far long work has come, now and then, on standard error. Starts as {0}. */
typedef struct {
	int64_t last;
	bool shown;
} progress;

/* A total of 0 is unknown. */
void progress_show(progress *p, const char *doing, size_t done, size_t total);
void progress_end(progress *p);

#endif
