#include <string.h>

#include "base/time.h"
#include "list/module_list.h"

static const pkisn_hash none;

/* A name begins as its subject does, so all that is said of one certificate is in one bucket. */
pkisn_hash
pkisn_list_name(pkisn_list_kind kind, const pkisn_hash *subject, const pkisn_hash *scope)
{
	uint8_t tag = (uint8_t)kind;
	pkisn_hash name = pkisn_sha256_parts((pkisn_span[]){{&tag, 1}, pkisn_hash_span(subject),
	                                         pkisn_hash_span(scope)},
	    3);

	memcpy(name.bytes, subject->bytes, PKISN_BUCKET_CHOICE_LEN);
	return name;
}

pkisn_hash
pkisn_place_below(const pkisn_hash *above, const pkisn_hash *key)
{
	return pkisn_list_name(PKISN_LIST_PLACE, key, above);
}

/* Takes over the value. */
static void
add(pkisn_module_list_draft *draft, pkisn_hash name, pkisn_buf *value)
{
	draft->records.failed |= value->failed;
	pkisn_module_list_add(draft, name, pkisn_buf_span(value));
	pkisn_buf_free(value);
}

void
pkisn_list_key(pkisn_module_list_draft *draft, const pkisn_hash *key, const pkisn_listed_key *facts)
{
	pkisn_buf value = {0};

	pkisn_put_hash(&value, &facts->home_issuer);
	pkisn_put_hash(&value, &facts->home_above);
	pkisn_put_uint(&value, facts->limited, 1);
	add(draft, pkisn_list_name(PKISN_LIST_KEY, key, &none), &value);
}

static void
add_limits(pkisn_module_list_draft *draft, pkisn_hash name, const pkisn_limits *limits)
{
	pkisn_buf value = {0};

	pkisn_put_time(&value, limits->issuing_end);
	for (const pkisn_key_cutoff *c = limits->cutoffs;
	     c < limits->cutoffs + limits->cutoff_count; c++) {
		pkisn_put_time(&value, c->from);
		pkisn_put_hash(&value, c->spared != NULL ? &c->spared->root : &none);
	}
	add(draft, name, &value);
}

void
pkisn_list_cert_limits(pkisn_module_list_draft *draft, const pkisn_hash *above,
    const pkisn_hash *id, const pkisn_limits *limits)
{
	add_limits(draft, pkisn_list_name(PKISN_LIST_CERT_LIMITS, id, above), limits);
}

void
pkisn_list_place_limits(pkisn_module_list_draft *draft, const pkisn_hash *place,
    const pkisn_limits *limits)
{
	add_limits(draft, *place, limits);
}

void
pkisn_list_key_limits(pkisn_module_list_draft *draft, const pkisn_hash *key,
    const pkisn_limits *limits)
{
	add_limits(draft, pkisn_list_name(PKISN_LIST_KEY_LIMITS, key, &none), limits);
}

void
pkisn_list_registration(pkisn_module_list_draft *draft, const pkisn_hash *issuer,
    const pkisn_registration *cert)
{
	uint8_t time[8];

	pkisn_encode_uint(time, (uint64_t)cert->time, sizeof(time));
	pkisn_module_list_add(draft, pkisn_list_name(PKISN_LIST_REGISTRATION, &cert->id, issuer),
	    (pkisn_span){time, sizeof(time)});
}

void
pkisn_list_spared(pkisn_module_list_draft *draft, const pkisn_spared *list, const pkisn_hash *id)
{
	pkisn_module_list_add(draft, pkisn_list_name(PKISN_LIST_SPARED, id, &list->root),
	    pkisn_span_of(""));
}

void
pkisn_list_revocation(pkisn_module_list_draft *draft, const pkisn_hash *signer,
    const pkisn_revocation *revocation, int64_t registered)
{
	pkisn_buf value = {0};

	if (signer != NULL) {
		pkisn_put_hash(&value, &revocation->id);
		pkisn_put_time(&value, registered);
	}
	add(draft,
	    pkisn_list_name(PKISN_LIST_REVOCATION, &revocation->claim.target,
	        signer != NULL ? signer : &none),
	    &value);
}
