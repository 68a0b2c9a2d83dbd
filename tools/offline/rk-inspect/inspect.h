/* Each kind of file has a function that explains it and fails unless it verifies. */
#ifndef RK_INSPECT_INSPECT_H
#define RK_INSPECT_INSPECT_H

#include "tools/common/keyring.h"
#include "tree/checkpoint.h"
#include "x509/chain.h"

typedef struct {
	tool tool;
	keyring keys;
	const char *path;
	const char *head;  /* or NULL */
	pkisn_key *vendor; /* or NULL */
	pkisn_log_key log_key;
	bool has_log_key;
	pkisn_certs known; /* from --chain */
} inspection;

/* Starts the report on one object. */
void inspection_begin(inspection *in, const char *type, const char *title);

/* Ends it with a verdict: valid if problem is NULL. False only if the report cannot be written. */
PKISN_CHECK bool inspection_end(inspection *in, const pkisn_error *problem, pkisn_error *err);

/* Whether the file holds the whole of this list, if there is one. */
PKISN_CHECK bool inspection_check_list(const inspection *in, const pkisn_spared *name,
    pkisn_error *problem);

/* log_files.c: a check begins the report on some bytes, and tells whether they are valid. */
typedef bool inspection_check(inspection *in, pkisn_span bytes, pkisn_error *problem);

/* Both give NULL for what is not theirs. The first appends the bytes to check. */
inspection_check *check_for_object(const pkisn_object *object, pkisn_buf *bytes);
inspection_check *check_for_file(pkisn_span start);

PKISN_CHECK bool inspect_whole(inspection *in, inspection_check *check);
PKISN_CHECK bool inspect_objects(inspection *in);
PKISN_CHECK bool inspect_run(inspection *in);
PKISN_CHECK bool inspect_share(inspection *in);
PKISN_CHECK bool inspect_transcript(inspection *in);

#endif
