/* A light monitor's verdict on a chain. */
#include <string.h>

#include "monitor/light_file.h"

static const pkisn_light_node *
find_cert(const pkisn_light *light, const pkisn_cert *cert, uint64_t parent, int64_t registered)
{
	pkisn_entry entry = {.type = PKISN_ENTRY_CERT,
	    .time = registered,
	    .link = parent,
	    .data = pkisn_buf_span(&cert->der)};
	pkisn_hash hash = pkisn_entry_hash(&entry);

	for (size_t i = 0; i < light->count; i++)
		if (light->nodes[i].kind <= PKISN_LIGHT_CA &&
		    pkisn_hash_equal(&light->nodes[i].hash, &hash))
			return &light->nodes[i];
	return NULL;
}

static bool
add_if_relevant(const pkisn_light *light, pkisn_validation *validation, const pkisn_entry *entry,
    pkisn_error *err)
{
	pkisn_revocation *revocation = NULL;
	bool ok = true;

	for (size_t level = 0; ok && level < validation->path.count; level++) {
		const pkisn_hash *id = &validation->path.at[level]->id;

		if (memmem(entry->data.data, entry->data.len, id, sizeof(*id)) == NULL)
			continue;
		ok = revocation != NULL ||
		    pkisn_revocation_parse(entry->data.data, entry->data.len, &revocation, err);
		if (ok && pkisn_path_shows(&validation->path, level, &revocation->claim))
			ok = pkisn_validation_add_revocation(validation, light->vendor,
			    &(pkisn_listed_revocation){
			        .registered = entry->time, .der = entry->data, .level = level},
			    false, err);
	}
	pkisn_revocation_free(revocation);
	return ok;
}

/* No signature covers the expiry dates in a delta, so a folded revocation may yet matter. */
static bool
check_not_folded(const pkisn_light *light, pkisn_validation *validation, pkisn_error *err)
{
	for (size_t level = 0; level < validation->path.count; level++) {
		const pkisn_cert *cert = validation->path.at[level];

		for (size_t at = 0; at < light->folded_targets.len; at += PKISN_FOLDED_TARGET_LEN) {
			if (memcmp(light->folded_targets.data + at, &cert->id,
			        PKISN_FOLDED_TARGET_LEN) != 0)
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
    const pkisn_commitment *chain, int64_t now, pkisn_error *err)
{
	uint64_t parent = 0;
	pkisn_entry entry;
	pkisn_span bytes;

	validation->as_of = light->tree.signed_root.update.time;
	for (size_t i = 0; i < validation->path.count; i++) {
		const pkisn_light_node *node =
		    find_cert(light, validation->path.at[i], parent, chain->path[i].time);

		if (node == NULL) {
			validation->verdict.reason = PKISN_NOT_LOGGED;
			return pkisn_fail(err, PKISN_REFUSED,
			    "%s is not among the log's live entries",
			    pkisn_cert_site(validation->path.at[i]).text);
		}
		parent = node->index;
	}
	pkisn_validation_begin(validation, chain);
	for (size_t i = 0; i < light->count; i++)
		if (pkisn_light_entry(light, &light->nodes[i], &entry, &bytes) &&
		    entry.type == PKISN_ENTRY_REVOCATION &&
		    !add_if_relevant(light, validation, &entry, err))
			return false;
	return pkisn_validation_judge(validation, now, err) &&
	    check_not_folded(light, validation, err);
}
