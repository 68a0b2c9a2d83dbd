#include <string.h>

#include "monitor/light_verdict.h"
#include "state/apply.h"
#include "state/evaluation.h"
#include "state/lifetime.h"
#include "state/revtree.h"
#include "state/validation.h"

/* A CA is known by its id, so it does not matter which of two equally good signatures was logged.
 */
static uint64_t
find_ca(const pkisn_light *light, const pkisn_registration *wanted, uint64_t parent)
{
	pkisn_entry entry;
	pkisn_span bytes;
	pkisn_hash id;

	for (size_t i = 0; i < light->count; i++)
		if (pkisn_light_entry(light, &light->nodes[i], &entry, &bytes) &&
		    entry.type == PKISN_ENTRY_CERT && entry.link == parent &&
		    pkisn_cert_der_id(entry.data, &id) && pkisn_hash_equal(&id, &wanted->id))
			return light->nodes[i].index;
	return UINT64_MAX;
}

bool
pkisn_light_has_leaf(const pkisn_light *light, const pkisn_path *path,
    const pkisn_commitment *chain)
{
	pkisn_entry entry = {.type = PKISN_ENTRY_CERT,
	    .time = chain->path[path->count - 1].time,
	    .data = pkisn_buf_span(&path->at[path->count - 1]->der)};
	pkisn_hash hash;

	for (size_t i = 0; i + 1 < path->count; i++)
		entry.link = find_ca(light, &chain->path[i], entry.link);
	hash = pkisn_entry_hash(&entry);
	for (size_t i = 0; i < light->count; i++)
		if (light->nodes[i].kind == PKISN_LIGHT_LEAF &&
		    pkisn_hash_equal(&light->nodes[i].hash, &hash))
			return true;
	return false;
}

/* All that bears on CAs, and the revocations of one leaf. */
static bool
fill_state(const pkisn_light *light, const pkisn_hash *leaf, pkisn_state *state, pkisn_error *err)
{
	pkisn_entry entry;
	pkisn_span bytes;
	bool ok = pkisn_light_next_abridged(light, leaf, 0) == light->count ||
	    pkisn_fail(err, PKISN_SYSTEM, "the leaf has a revocation that was not fetched");

	for (size_t i = 0; ok && i < light->count; i++) {
		pkisn_parsed_entry item;

		if (!pkisn_light_entry(light, &light->nodes[i], &entry, &bytes))
			continue;
		ok = pkisn_parsed_entry_from_bytes(bytes, &item, err);
		if (ok &&
		    (pkisn_parsed_entry_is_counted(&item, PKISN_RULES) ||
		        (item.revocation != NULL &&
		            pkisn_hash_equal(&item.revocation->claim.target, leaf))))
			ok = pkisn_state_apply(state, light->nodes[i].index, &item, err);
		pkisn_parsed_entry_free(&item);
	}
	return ok && pkisn_state_evaluate(state, err);
}

/* Whoever sends a delta could pass a CA off as a leaf, and so change whose key another one is. */
static bool
check_complete(const pkisn_light *light, const pkisn_state *state, pkisn_error *err)
{
	size_t count = pkisn_state_counted(state);

	return count == light->tree.signed_root.update.ca_entries ||
	    pkisn_fail(err, PKISN_REFUSED,
	        "the log's update counts %u entries about CAs, but %zu were sent; start again in a "
	        "new folder",
	        light->tree.signed_root.update.ca_entries, count);
}

/* No signature covers the expiry dates in a delta, so a folded revocation may yet matter. */
static bool
check_not_folded(const pkisn_light *light, pkisn_validation *validation, pkisn_error *err)
{
	for (size_t level = 0; level < validation->path.count; level++) {
		const pkisn_cert *cert = validation->path.at[level];

		for (size_t at = 0; at < light->folded_targets.len; at += PKISN_LIGHT_TARGET_LEN) {
			if (memcmp(light->folded_targets.data + at, &cert->id,
			        PKISN_LIGHT_TARGET_LEN) != 0)
				continue;
			validation->verdict = (pkisn_verdict){0};
			return pkisn_fail(err, PKISN_REFUSED,
			    "%s has a revocation that was folded away, because the log gave a "
			    "false expiry date; ask a full monitor",
			    pkisn_cert_site(cert).text);
		}
	}
	return true;
}

bool
pkisn_light_validate(const pkisn_light *light, pkisn_validation *validation,
    const pkisn_commitment *chain, bool leaf_confirmed, int64_t now, pkisn_error *err)
{
	pkisn_state *state;
	bool valid;

	validation->as_of = light->tree.signed_root.update.time;
	valid = pkisn_state_new(&state, err) &&
	    fill_state(light, &chain->path[chain->count - 1].id, state, err) &&
	    check_complete(light, state, err) &&
	    pkisn_state_validate(state, validation, chain, leaf_confirmed, now, err) &&
	    check_not_folded(light, validation, err);
	pkisn_state_free(state);
	return valid;
}
