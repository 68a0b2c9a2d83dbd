/* The list's verdict on a chain that OpenSSL has built, by the rules of revocation/rules.h. */
#ifndef LIST_VERDICT_H
#define LIST_VERDICT_H

#include <pkisn/verify.h>

#include "list/module_list.h"
#include "x509/chain.h"

/* The trust anchor comes first. A leaf's key is not looked at. */
typedef struct {
	struct {
		pkisn_hash key, id;
	} at[PKISN_CHAIN_MAX];
	size_t count;
	bool ends_in_ca;
} pkisn_chain_summary;

typedef struct {
	pkisn_reason reason; /* valid, revoked, or that its issuer is distrusted */
	size_t culprit;
} pkisn_list_verdict;

/* These fail only if the list cannot be read. Neither looks at its expiry, or a certificate's. */
PKISN_CHECK bool pkisn_module_list_covers(pkisn_module_list *list, const pkisn_hash *key, bool *out,
    pkisn_error *err);
PKISN_CHECK bool pkisn_module_list_judge(pkisn_module_list *list, const pkisn_chain_summary *chain,
    int64_t now, pkisn_list_verdict *out, pkisn_error *err);

#endif
