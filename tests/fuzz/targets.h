/* Every parser of ours, fed arbitrary bytes. GOLDEN names the folder of golden files. */
#ifndef FUZZ_TARGETS_H
#define FUZZ_TARGETS_H

#include "ledger/ledger.h"

typedef struct {
	const char *name;
	void (*run)(pkisn_span input);
} fuzz_target;

/* Each ends with {0}. */
extern const fuzz_target offline_targets[], online_targets[], log_targets[], folder_targets[],
    http_targets[], token_targets[], issuing_targets[];

const char *golden(const char *name);

/* The name of a file that holds these bytes until the next call. */
const char *as_file(pkisn_span input);

/* The golden log of version 2 of the rules, from its snapshot. It must not be changed. */
pkisn_ledger *golden_ledger(void);

#endif
