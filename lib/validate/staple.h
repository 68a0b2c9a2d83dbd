/* What a server hands its clients: a chain commitment and, usually, a proof under a signed root. */
#ifndef VALIDATE_STAPLE_H
#define VALIDATE_STAPLE_H

#include "input/load.h"
#include "tree/cosignature.h"
#include "tree/proof.h"

#define PKISN_STAPLE_LABEL "PKISN STAPLE"
#define PKISN_TLS_EXTENSION 65370

/*
 * The handshake messages that the extension may be in: ClientHello, 1.2 ServerHello, 1.3
 * Certificate.
 */
#define PKISN_TLS_CONTEXT 0x11c0

typedef struct {
	pkisn_commitment commitment;
	bool has_ids; /* the root's serves a client that holds another of its certificates */
	bool has_proof;
	pkisn_proof proof;
	pkisn_span cosignatures; /* of the proof's root */
} pkisn_staple;

typedef enum {
	PKISN_STAPLE_PEM,
	PKISN_STAPLE_SERVERINFO,
	PKISN_STAPLE_OCSP
} pkisn_staple_form;

void pkisn_put_staple(pkisn_buf *out, const pkisn_staple *staple);

/* Nothing is verified, and the proof is a view. */
PKISN_CHECK bool pkisn_staple_parse(pkisn_span bytes, pkisn_staple *out, pkisn_error *err);

/* Whether the commitment is the log's, for this very path. Fills in the ids if so. */
PKISN_CHECK bool pkisn_staple_bind(pkisn_staple *staple, const pkisn_path *path,
    const pkisn_log_key *key);

/* The same, where the log has another certificate of the path's root. The commitment keeps that
 * one's id. */
PKISN_CHECK bool pkisn_staple_bind_below_root(pkisn_staple *staple, const pkisn_path *path,
    const pkisn_log_key *key);

/* Appends the contents of a file in one of the forms. */
PKISN_CHECK bool pkisn_staple_wrap(const pkisn_staple *staple, pkisn_staple_form form,
    pkisn_buf *out, pkisn_error *err);

/* Appends the staple in an OCSP response, if it holds one. */
PKISN_CHECK bool pkisn_staple_from_ocsp(pkisn_span der, pkisn_buf *out);

/* Appends the staple in an object of a file, if it is one in any form or a chain's receipt. */
PKISN_CHECK bool pkisn_staple_unwrap(const pkisn_object *object, pkisn_buf *out);
PKISN_CHECK bool pkisn_staple_load(const char *path, pkisn_buf *out, pkisn_error *err);

#endif
