/* A CA, its records and a monitor's copy, for the programs that look into a theft. */
#ifndef ONLINE_COMMON_BREACH_H
#define ONLINE_COMMON_BREACH_H

#include "impact/impact.h"
#include "tools/common/tool.h"

/* Must not be moved. */
typedef struct {
	tool_option options[4];
	const char *folder, *ca_path;
	pkisn_strings known;

	pkisn_certs chain;
	pkisn_records records;
	pkisn_ledger ledger;
	pkisn_impact impact;
} breach;

/* Prepares it and its table of options. */
void breach_init(breach *b);

/* Reads all three, and finds what the key signed. Close it in any case. */
PKISN_CHECK bool breach_open(breach *b, pkisn_error *err);
void breach_close(breach *b);

#endif
