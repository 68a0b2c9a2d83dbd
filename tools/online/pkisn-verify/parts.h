#ifndef PKISN_VERIFY_PARTS_H
#define PKISN_VERIFY_PARTS_H

#include "tools/common/tool.h"
#include "validate/algorithm1.h"

/* connect.c: a real handshake, and the validation of what it brought. The version may be NULL. */
typedef struct {
	const char *address, *version, *name;
	int64_t now;
} tls_target;

PKISN_CHECK bool tls_validate_server(const tls_target *v, pkisn_verifier *verifier,
    pkisn_validation *validation, pkisn_buf *staple, tool *t);

/* root_check.c: remembering signed roots and comparing them. Any of the names may be NULL. */
typedef struct {
	const char *state, *monitor, *ca_file, *evidence_folder;
	const pkisn_log_key *key;
	const pkisn_signed_root *signed_root; /* just seen, or NULL */
	int64_t tcrl_time;                    /* just seen, or 0 */
	bool must_compare; /* or else a monitor that cannot be reached is only a warning */
} root_check;

/* Status 1 for misbehaviour, or a TCRL that is older than one seen before. */
PKISN_CHECK bool root_check_run(const root_check *r, tool *t, pkisn_error *err);

#endif
