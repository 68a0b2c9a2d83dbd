/*
 * What rk-revoke and sk-revoke-leaf share: the target, the signer's right, and the exported file.
 */
#ifndef OFFLINE_COMMON_REVOKER_H
#define OFFLINE_COMMON_REVOKER_H

#include "revocation/export.h"
#include "tools/offline/common/ceremony.h"
#include "tree/spared_file.h"

typedef struct {
	ceremony ceremony;
	const char *cert_path, *key, *crl_reason_text, *vendor_key_path, *out;
	pkisn_strings chain_paths;
	bool vendor;

	int crl_reason;
	pkisn_certs pool, chain;
	pkisn_authorization authorization;
	pkisn_claim claim;
	pkisn_terms terms;
	pkisn_spared_list spared; /* that the terms name */
	pkisn_revocation *revocation;
} revoker;

/* clang-format off */
#define REVOKER_OPTIONS(r) \
	{"chain", "FILE", "the CA certificates above it (repeatable)", .list = &(r)->chain_paths}, \
	{"key", "KEY", "the key that signs: a file or pkcs11: URI", .text = &(r)->key, .required = true}, \
	{"vendor", NULL, "the key is the software vendor's", .flag = &(r)->vendor}, \
	{"vendor-key", "PUB", "check the vendor's key against this", .text = &(r)->vendor_key_path}, \
	{"reason", "R", "an RFC 5280 reason, like keyCompromise", .text = &(r)->crl_reason_text}, \
	{"out", "FILE", "the file to carry to pkisn-submit", .text = &(r)->out, .required = true}
/* clang-format on */

/* Reads the reason and the chain files, and checks that the output can be written. */
PKISN_CHECK bool revoker_prepare(revoker *r);
PKISN_CHECK bool revoker_open_key(revoker *r);

/* Reads --cert and the key, and arrives at a claim that the policy allows. */
PKISN_CHECK bool revoker_decide(revoker *r, bool ca, int64_t from);

/* The same for another certificate of the pool, once the key is open. */
PKISN_CHECK bool revoker_set_target(revoker *r, pkisn_cert *target, int64_t from);

/* Reports the target, the claim, the key and the output. */
void revoker_report(revoker *r);

PKISN_CHECK bool revoker_sign(revoker *r);
PKISN_CHECK bool revoker_export(revoker *r);
void revoker_advise_submission(revoker *r);
PKISN_CHECK int revoker_end(revoker *r, bool ok);

#endif
