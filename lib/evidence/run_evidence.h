/* Evidence that quotes a whole run of entries, however long: nothing shorter shows that a RevTree's
 * root is wrong, or that an entry is not there. It is written and read a block at a time. */
#ifndef EVIDENCE_RUN_EVIDENCE_H
#define EVIDENCE_RUN_EVIDENCE_H

#include "base/input.h"
#include "evidence/finding.h"
#include "tree/commitment.h"

#define PKISN_RUN_LABEL "PKISN EVIDENCE RUN"
#define PKISN_RUN_ENTRIES_LABEL "PKISN ENTRIES"

typedef enum {
	PKISN_RUN_ENDS_INVALID = 1,  /* it begins with the log, and its last entry is invalid */
	PKISN_RUN_LACKS_PROMISED = 2 /* it spans the time of a commitment, and lacks its subject */
} pkisn_run_claim;

/* The first block. Those after it hold the entries, each as a vector with a length of two bytes. */
typedef struct {
	pkisn_checkpoint checkpoint;
	pkisn_frontier before; /* the tree without the run */
	uint64_t end;
	pkisn_hashes consistency; /* from the end to the checkpoint */
	pkisn_run_claim claim;
	uint64_t link;               /* of the invalid entry */
	pkisn_commitment commitment; /* to a TCRL or a vendor's key */
} pkisn_run_header;

void pkisn_put_run_header(pkisn_buf *out, const pkisn_run_header *header);

/* Fills in what a true claim proves. For an invalid entry, the account must hold the reason. */
void pkisn_run_describe(const pkisn_run_header *header, pkisn_finding *out);

/* Succeeds only if the evidence proves misbehaviour. It takes a monitor's time and memory. */
PKISN_CHECK bool pkisn_run_verify(pkisn_input *in, const pkisn_log_key *key, pkisn_finding *out,
    pkisn_error *err);

#endif
