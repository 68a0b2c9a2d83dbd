/* Each kind of file has a function that explains it and fails unless it verifies. */
#ifndef RK_INSPECT_INSPECT_H
#define RK_INSPECT_INSPECT_H

#include "tools/common/keyring.h"
#include "x509/chain.h"

typedef struct {
	tool tool;
	keyring keys;
	const char *path;
	const char *head;  /* or NULL */
	pkisn_key *vendor; /* or NULL */
	pkisn_certs known; /* from --chain */
} inspection;

/* Starts the report on one object. */
void inspection_begin(inspection *in, const char *type, const char *title);

/* Ends it with a verdict: valid if problem is NULL. False only if the report cannot be written. */
PKISN_CHECK bool inspection_end(inspection *in, const pkisn_error *problem, pkisn_error *err);

PKISN_CHECK bool inspect_objects(inspection *in);
PKISN_CHECK bool inspect_share(inspection *in);
PKISN_CHECK bool inspect_transcript(inspection *in);

#endif
