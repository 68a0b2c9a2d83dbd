/* A private key, wherever it is kept. No signature leaves here unchecked. */
#ifndef X509_SIGNER_H
#define X509_SIGNER_H

#include "x509/scheme.h"

/* Tokens and backup shares store these letters. */
typedef enum {
	PKISN_ROLE_UNKNOWN = 0,
	PKISN_ROLE_REVOCATION = 'R',
	PKISN_ROLE_CA = 'C',
	PKISN_ROLE_VENDOR = 'V',
	PKISN_ROLE_LOG = 'L'
} pkisn_role;

/* NULL for anything but a role. */
const char *pkisn_role_name(pkisn_role role);
pkisn_role pkisn_role_named(const char *name);

typedef struct pkisn_signer pkisn_signer;

/* Implementations put this first in their own structure. */
struct pkisn_signer {
	pkisn_key *key;
	pkisn_role role;
	pkisn_status fault; /* whom a bad signature is blamed on */
	bool (*sign)(pkisn_signer *self, const pkisn_scheme *scheme, pkisn_span message,
	    pkisn_buf *signature, pkisn_error *err);
	/* Whether a second copy of the key makes the same signature; or NULL. */
	bool (*repeats)(const pkisn_signer *self, pkisn_span message, pkisn_span signature);
	void (*destroy)(pkisn_signer *self);
};

/* A signer in software, with its own reference to the key. */
PKISN_CHECK bool pkisn_signer_from_pkey(EVP_PKEY *pkey, pkisn_signer **out, pkisn_error *err);
void pkisn_signer_free(pkisn_signer *signer);

/*
 * Fills an empty buffer with a signature. "as" is the signer's public key as verifiers know it: a
 * certificate may call an RSA key RSA-PSS.
 */
PKISN_CHECK bool pkisn_sign(pkisn_signer *signer, const pkisn_key *as, pkisn_span message,
    pkisn_buf *signature, pkisn_error *err);

/*
 * The same with the signer's own key, for a server. Where it can, it checks the signature by making
 * it again, which takes a third of the time of verifying it.
 */
PKISN_CHECK bool pkisn_sign_quickly(pkisn_signer *signer, pkisn_span message, pkisn_buf *signature,
    pkisn_error *err);

/* Appends SEQUENCE { tbs, algorithm, signature }. */
PKISN_CHECK bool pkisn_sign_der(pkisn_signer *signer, const pkisn_key *as, pkisn_span tbs,
    pkisn_buf *out, pkisn_error *err);

/* Appends bytes<1> algorithm, bytes<2> signature, for a message that is not DER. It may lie in out.
 */
PKISN_CHECK bool pkisn_sign_into(pkisn_signer *signer, pkisn_span message, pkisn_buf *out,
    pkisn_error *err);
pkisn_signed pkisn_get_signature(pkisn_reader *reader, pkisn_span message);

/* Appends random bytes that can be no revocation or certificate. */
void pkisn_put_challenge(pkisn_buf *out);

/* Signs a fresh challenge, and discards the result. */
PKISN_CHECK bool pkisn_signer_prove(pkisn_signer *signer, pkisn_error *err);

/* Refuses a key that is marked as a revocation key. */
PKISN_CHECK bool pkisn_signer_check_ordinary(const pkisn_signer *signer, pkisn_error *err);

#endif
