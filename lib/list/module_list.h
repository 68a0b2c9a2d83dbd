/*
 * What the module's list says, and its verdict on a chain that OpenSSL has built.
 *
 * The list holds results of state/reach.h, filed by place. A place is a hash of the keys from a
 * root down to a CA, so that a stranger's path is another place. The verdict is by
 * revocation/rules.h.
 */
#ifndef LIST_MODULE_LIST_H
#define LIST_MODULE_LIST_H

#include <pkisn/verify.h>

#include "list/module_list_file.h"
#include "revocation/rules.h"
#include "tree/commitment.h"
#include "x509/chain.h"

/* Above a root, the place is all zeros. */
pkisn_hash pkisn_place_below(const pkisn_hash *above, const pkisn_hash *key);

/* A key that the list covers. Keys are named by their identities. */
typedef struct {
	pkisn_hash home_issuer, home_above; /* a key and its place, or zeros */
	bool limited;                       /* on some path */
} pkisn_listed_key;

void pkisn_list_key(pkisn_module_list_draft *draft, const pkisn_hash *key,
    const pkisn_listed_key *facts);

/* The limits of one certificate, of any other for the key at its place, and of the key elsewhere.
 */
void pkisn_list_cert_limits(pkisn_module_list_draft *draft, const pkisn_hash *above,
    const pkisn_hash *id, const pkisn_limits *limits);
void pkisn_list_place_limits(pkisn_module_list_draft *draft, const pkisn_hash *place,
    const pkisn_limits *limits);
void pkisn_list_key_limits(pkisn_module_list_draft *draft, const pkisn_hash *key,
    const pkisn_limits *limits);

void pkisn_list_registration(pkisn_module_list_draft *draft, const pkisn_hash *issuer,
    const pkisn_registration *cert);
void pkisn_list_spared(pkisn_module_list_draft *draft, const pkisn_spared *list,
    const pkisn_hash *id);

/* Of a leaf. The signer is a CA's key, or NULL for the owner and the vendor. */
void pkisn_list_revocation(pkisn_module_list_draft *draft, const pkisn_hash *signer,
    const pkisn_revocation *revocation, int64_t registered);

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
