/* What a process does to protect the secrets that it is about to hold. */
#ifndef COMMON_PROCESS_H
#define COMMON_PROCESS_H

#include <sys/types.h>

#include "base/error.h"

/* No core dumps or debuggers, a guarded heap for OpenSSL, and write errors in place of signals. */
PKISN_CHECK bool process_harden(pkisn_error *err);

/* From here on, only Unix-domain sockets can be opened: pcscd is reached through one. */
PKISN_CHECK bool process_deny_network(pkisn_error *err);

/* Turns the first SIGINT, SIGTERM or SIGHUP into a request to stop at the next safe point. */
void process_catch_signals(void);
bool process_interrupted(void);

/* Fails if there was such a request. */
PKISN_CHECK bool process_may_continue(pkisn_error *err);

/* Starts a program that reads from input, and writes only to our standard error. */
PKISN_CHECK bool process_spawn(const char *const *argv, int input, pid_t *pid, pkisn_error *err);

/* Its exit status, or -1 if a signal ended it. It is killed when its time is up. */
int process_await(pid_t pid, int seconds);

#endif
