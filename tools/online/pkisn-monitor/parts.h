#ifndef PKISN_MONITOR_PARTS_H
#define PKISN_MONITOR_PARTS_H

#include "monitor/monitor.h"
#include "tools/common/tool.h"

/* hook.c: runs a program, with no shell and no arguments, on one line of JSON. */
PKISN_CHECK bool run_hook(const char *program, const json_t *event, int seconds, pkisn_error *err);

/* check.c: the receipts and staples in a file or a folder. A staple without ids needs its chain. */
PKISN_CHECK bool check_commitments(pkisn_monitor *m, tool *t, const char *path, const char *chain);

/* Whether a chain is in the copy, and its periods. The staple may be NULL. */
PKISN_CHECK bool check_chain(pkisn_monitor *m, tool *t, const char *chain, const char *staple);

#endif
