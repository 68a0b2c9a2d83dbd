/* Validation of a chain: the paper's Algorithm 1. It uses no network. */
#ifndef PKISN_VERIFY_H
#define PKISN_VERIFY_H

#include <pkisn/cert.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What a client trusts. Set it up in one thread; after that, threads may share it. */
typedef struct pkisn_verifier pkisn_verifier;

/* Takes the line in a log's log.vkey, and the vendor's SubjectPublicKeyInfo in DER. */
PKISN_CHECK bool pkisn_verifier_new(const char *log_key, pkisn_span vendor_key,
    pkisn_verifier **out, pkisn_error *err);
PKISN_CHECK bool pkisn_verifier_add_root(pkisn_verifier *verifier, pkisn_span der,
    pkisn_error *err);

/* The same from three files, in any form that the programs read. */
PKISN_CHECK bool pkisn_verifier_load(const char *log_key, const char *vendor_key, const char *roots,
    pkisn_verifier **out, pkisn_error *err);

/* How old a signed root or a TCRL may be. The default is a day. */
void pkisn_verifier_set_max_age(pkisn_verifier *verifier, uint32_t seconds);

/* Copies a TCRL, unless it is not the vendor's, unlogged, or older than the one set before. */
PKISN_CHECK bool pkisn_verifier_set_tcrl(pkisn_verifier *verifier, pkisn_span tcrl,
    pkisn_error *err);

/*
 * Takes the text of a C2SP tlog-policy file. From then on a chain needs a proof under a root that a
 * quorum has cosigned, even beside a TCRL.
 */
PKISN_CHECK bool pkisn_verifier_set_witness_policy(pkisn_verifier *verifier, pkisn_span text,
    pkisn_error *err);

/* Drops the caller's reference. */
void pkisn_verifier_free(pkisn_verifier *verifier);

/* Later versions may add reasons. */
typedef enum {
	PKISN_UNDECIDED = 0, /* never valid: out of memory, or no handshake yet */
	PKISN_VALID = 1,
	PKISN_BAD_CHAIN = 2, /* unreadable, untrusted, or not for this name */
	PKISN_NO_STAPLE = 3,
	PKISN_BAD_STAPLE = 4,
	PKISN_STALE = 5, /* the signed root or the TCRL is too old, or from the future */
	PKISN_NOT_LOGGED = 6,
	PKISN_REVOKED = 7,
	PKISN_ISSUER_DISTRUSTED = 8, /* registered outside its issuer's legitimacy period */
	PKISN_EXPIRED = 9,
	PKISN_NOT_YET_VALID = 10,
	PKISN_NO_QUORUM = 11 /* too few of the policy's witnesses have cosigned the root */
} pkisn_reason;

typedef struct {
	pkisn_reason reason;
	bool reissue;     /* valid, but a CA above has been revoked or has expired */
	uint32_t ignored; /* logged revocations that do not verify, and so make it invalid */
	int64_t until;    /* valid: the last second for which this verdict may be relied on */
} pkisn_verdict;

/*
 * True only if the chain is valid for the name at the time now. The chain is in DER, with the
 * server's certificate first. The staple is the TLS extension's contents, and may be empty.
 */
PKISN_CHECK bool pkisn_verify(pkisn_verifier *verifier, const pkisn_span *chain, size_t count,
    pkisn_span staple, const char *name, int64_t now, pkisn_verdict *verdict, pkisn_error *err);

/* The same for a TLS client's chain, whatever names it has. */
PKISN_CHECK bool pkisn_verify_client(pkisn_verifier *verifier, const pkisn_span *chain,
    size_t count, pkisn_span staple, int64_t now, pkisn_verdict *verdict, pkisn_error *err);

/* The same for any chain. Its names, its key usage and its strength are for the caller to check. */
PKISN_CHECK bool pkisn_verify_chain(pkisn_verifier *verifier, const pkisn_span *chain, size_t count,
    pkisn_span staple, int64_t now, pkisn_verdict *verdict, pkisn_error *err);

/* A word for a reason: "revoked". */
const char *pkisn_reason_code(pkisn_reason reason);

#ifdef __cplusplus
}
#endif
#endif
