/* Finding in a TCRL the revocations of one CA on one path. */
#ifndef TCRL_CAS_H
#define TCRL_CAS_H

#include "tcrl/tcrl.h"

typedef struct {
	pkisn_claim claim;
	pkisn_listed_revocation listed;
} pkisn_tcrl_revocation;

/* Starts as {0}, and holds views into the list. */
typedef struct {
	pkisn_tcrl_revocation *at; /* in the first encoding, by target */
	size_t count;
} pkisn_tcrl_cas;

/* Free it even after a failure. */
PKISN_CHECK bool pkisn_tcrl_cas_read(const pkisn_tcrl *tcrl, pkisn_tcrl_cas *out, pkisn_error *err);
void pkisn_tcrl_cas_free(pkisn_tcrl_cas *cas);

typedef bool pkisn_listed_visitor(void *arg, const pkisn_listed_revocation *listed,
    pkisn_error *err);

/* Visits those of the CA at one level of a path, whose commitment this is, in the order of the log.
 */
PKISN_CHECK bool pkisn_tcrl_cas_visit(const pkisn_tcrl *tcrl, const pkisn_tcrl_cas *cas,
    const pkisn_path *path, const pkisn_commitment *chain, size_t level,
    pkisn_listed_visitor *visit, void *arg, pkisn_error *err);

#endif
