/* Checking a revocation that a proof or a TCRL lists, with the keys that a client has. */
#ifndef VALIDATE_LISTED_CHECK_H
#define VALIDATE_LISTED_CHECK_H

#include "revocation/vendor_key.h"
#include "tree/proof.h"

/* A revocation that a proof or a TCRL brought. */
typedef struct {
	pkisn_revocation *revocation; /* NULL if it is malformed */
	size_t level;
	int64_t registered;
	bool pending;
	bool verified;  /* or else its key is in a certificate that is not at hand, and the log
	                   vouches for it */
	char *rejected; /* why the client does not accept it, or NULL */
} pkisn_checked_revocation;

/* Starts with the first four set, and the rest as {0}. */
typedef struct {
	const pkisn_path *path;
	const pkisn_commitment *chain; /* whose root may be another certificate for the path's */
	const pkisn_key *vendor;       /* NULL takes the vendor's revocations on the log's word */
	pkisn_span vendor_replacements;
	pkisn_vendor_keys vendors; /* read from those when they are first needed */
} pkisn_listed_checker;

/* Fails only for lack of memory. Free the result in any case. */
PKISN_CHECK bool pkisn_listed_check(pkisn_listed_checker *checker,
    const pkisn_listed_revocation *listed, pkisn_checked_revocation *out, pkisn_error *err);
void pkisn_checked_revocation_free(pkisn_checked_revocation *checked);

#endif
