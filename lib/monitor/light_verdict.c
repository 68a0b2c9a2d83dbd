/* A light monitor's verdict on a chain. */
#include <string.h>

#include "monitor/light_file.h"

static const pkisn_kept *
find_cert(const pkisn_light *light, const pkisn_cert *cert, uint64_t parent, int64_t registered)
{
	pkisn_entry entry = {.type = PKISN_ENTRY_CERT,
	    .time = registered,
	    .link = parent,
	    .data = pkisn_buf_span(&cert->der)};
	pkisn_hash hash = pkisn_entry_hash(&entry);

	for (size_t i = 0; i < light->count; i++)
		if (light->kept[i].kind <= PKISN_STROKE_CA &&
		    pkisn_hash_equal(&light->kept[i].hash, &hash))
			return &light->kept[i];
	return NULL;
}

static bool
hear_if_relevant(const pkisn_light *light, pkisn_trial *trial, const pkisn_entry *entry,
    pkisn_error *err)
{
	pkisn_revocation *revocation = NULL;
	bool ok = true;

	for (size_t level = 0; ok && level < trial->path.count; level++) {
		const pkisn_hash *id = &trial->path.at[level]->id;

		if (memmem(entry->data.data, entry->data.len, id, sizeof(*id)) == NULL)
			continue;
		ok = revocation != NULL ||
		    pkisn_revocation_parse(entry->data.data, entry->data.len, &revocation, err);
		if (ok && pkisn_path_shows(&trial->path, level, &revocation->claim))
			ok = pkisn_trial_hear(trial, light->vendor,
			    &(pkisn_listed_revocation){
			        .registered = entry->time, .der = entry->data, .level = level},
			    false, err);
	}
	pkisn_revocation_free(revocation);
	return ok;
}

/* No signature covers the expiry dates in a delta, so a folded revocation may yet matter. */
static bool
check_no_trace(const pkisn_light *light, pkisn_trial *trial, pkisn_error *err)
{
	for (size_t level = 0; level < trial->path.count; level++) {
		const pkisn_cert *cert = trial->path.at[level];

		for (size_t at = 0; at < light->traces.len; at += PKISN_TRACE_LEN) {
			if (memcmp(light->traces.data + at, &cert->id, PKISN_TRACE_LEN) != 0)
				continue;
			trial->verdict = (pkisn_verdict){0};
			return pkisn_fail(err, PKISN_REFUSED,
			    "%s has a revocation that was folded away, because the log gave a "
			    "false expiry date; ask a full monitor",
			    pkisn_cert_site(cert).text);
		}
	}
	return true;
}

bool
pkisn_light_try(const pkisn_light *light, pkisn_trial *trial, const pkisn_commitment *chain,
    int64_t now, pkisn_error *err)
{
	uint64_t parent = 0;
	pkisn_entry entry;
	pkisn_span bytes;

	trial->as_of = light->tree.signed_root.update.time;
	for (size_t i = 0; i < trial->path.count; i++) {
		const pkisn_kept *kept =
		    find_cert(light, trial->path.at[i], parent, chain->path[i].time);

		if (kept == NULL) {
			trial->verdict.reason = PKISN_NOT_LOGGED;
			return pkisn_fail(err, PKISN_REFUSED,
			    "%s is not among the log's live entries",
			    pkisn_cert_site(trial->path.at[i]).text);
		}
		parent = kept->index;
	}
	pkisn_trial_begin(trial, chain);
	for (size_t i = 0; i < light->count; i++)
		if (pkisn_light_entry(light, &light->kept[i], &entry, &bytes) &&
		    entry.type == PKISN_ENTRY_REVOCATION &&
		    !hear_if_relevant(light, trial, &entry, err))
			return false;
	return pkisn_trial_judge(trial, now, err) && check_no_trace(light, trial, err);
}
