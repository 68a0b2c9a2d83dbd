#ifndef PKISN_MONITOR_PARTS_H
#define PKISN_MONITOR_PARTS_H

#include "monitor/monitor.h"
#include "monitor/witness.h"
#include "tools/common/keyring.h"
#include "tools/common/tool.h"

/* hook.c: runs a program, with no shell and no arguments, on one line of JSON. */
PKISN_CHECK bool run_hook(const char *program, const json_t *event, int seconds, pkisn_error *err);

/* cosigning.c: the policy that the copy must meet, or being a witness. Must not be moved. */
typedef struct {
	tool_option options[5];
	const char *policy_path, *key, *name, *max_delay;
	keyring keys;
	pkisn_witness_policy *policy;
	pkisn_witness witness; /* has no signer if the monitor is none */
} cosigning;

void cosigning_init(cosigning *c, tool *t);

/* The first comes before the monitor is opened, and the second after. */
PKISN_CHECK bool cosigning_prepare(cosigning *c, pkisn_monitor *m, bool listens, tool *t);
PKISN_CHECK bool cosigning_open(cosigning *c, tool *t);
void cosigning_close(cosigning *c);

/* check.c: the receipts and staples in a file or a folder. A staple without ids needs its chain. */
PKISN_CHECK bool check_commitments(pkisn_monitor *m, tool *t, const char *path, const char *chain);

/* Whether a chain is in the copy, and its periods. The staple may be NULL. */
PKISN_CHECK bool check_chain(pkisn_monitor *m, tool *t, const char *chain, const char *staple);

#endif
