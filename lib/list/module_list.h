/*
 * What the module's list says: the results of a log's state, filed by place. A place is a hash of
 * the keys from a root down to a CA, so that a stranger's path is another place (promise 6).
 */
#ifndef LIST_MODULE_LIST_H
#define LIST_MODULE_LIST_H

#include "list/module_list_file.h"
#include "revocation/rules.h"
#include "tree/commitment.h"

typedef enum {
	PKISN_LIST_KEY = 1,
	PKISN_LIST_CERT_LIMITS = 2,
	PKISN_LIST_PLACE = 3, /* the name of a place's limits is the place */
	PKISN_LIST_KEY_LIMITS = 4,
	PKISN_LIST_REGISTRATION = 5,
	PKISN_LIST_SPARED = 6,
	PKISN_LIST_REVOCATION = 7
} pkisn_list_kind;

/* The name under which the list says one kind of thing about a key or an id. */
pkisn_hash pkisn_list_name(pkisn_list_kind kind, const pkisn_hash *subject,
    const pkisn_hash *scope);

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

#endif
