/*
 * A revocation key works once. Each message that it signs is kept in a data object of its token,
 * numbered from 1 and never removed: the last one is the one that stands.
 */
#include <stdio.h>

#include "base/time.h"
#include "hsm/internal.h"

#define RECORD_VERSION 1
#define RECORDS_MAX (HSM_FOUND_MAX - 1)
#define TRIAL_RECORD_LEN 400

typedef struct {
	char text[32];
} record_label;

/* Short enough for tokens whose labels hold 32 bytes. */
static record_label
label_for(const hsm_key *key)
{
	record_label label;

	snprintf(label.text, sizeof(label.text), "pkisn-used-%.16s",
	    pkisn_hash_hex(&key->signer.key->id).text);
	return label;
}

static bool
stores_no_records(CK_RV result)
{
	return hsm_rejected(result) || result == CKR_DEVICE_MEMORY ||
	    result == CKR_SESSION_READ_ONLY || result == CKR_TOKEN_WRITE_PROTECTED;
}

static CK_RV
search(const hsm_token *token, const char *label, hsm_found *out)
{
	hsm_template template = {0};

	hsm_add_number(&template, CKA_CLASS, CKO_DATA);
	hsm_add_bytes(&template, CKA_LABEL, pkisn_span_of(label));
	return hsm_search(token, &template, out);
}

static bool
find_records(const hsm_key *key, hsm_found *out, pkisn_error *err)
{
	CK_RV result = search(key->token, label_for(key).text, out);

	return result == CKR_OK || hsm_rejected(result) ||
	    hsm_fail(key->token, result, "tell whether the key was used", err);
}

static CK_RV
create_record(const hsm_token *token, const char *label, pkisn_span value, CK_OBJECT_HANDLE *out)
{
	CK_RV result = CKR_TEMPLATE_INCONSISTENT;

	/* Whoever has the message can submit it, so it is private if the token allows. */
	for (int optional = 2; optional >= 0 && hsm_rejected(result); optional--) {
		hsm_template template = {0};

		hsm_add_number(&template, CKA_CLASS, CKO_DATA);
		hsm_add_flag(&template, CKA_TOKEN, true);
		hsm_add_bytes(&template, CKA_LABEL, pkisn_span_of(label));
		hsm_add_bytes(&template, CKA_VALUE, value);
		if (optional >= 1)
			hsm_add_flag(&template, CKA_PRIVATE, true);
		if (optional >= 2)
			hsm_add_bytes(&template, CKA_APPLICATION, pkisn_span_of("PKISN"));
		result =
		    token->call->C_CreateObject(token->session, template.at, template.count, out);
	}
	return result;
}

bool
hsm_use_parse(pkisn_span value, uint32_t *highest, hsm_use *use)
{
	pkisn_reader reader = {.rest = value};
	uint64_t version = pkisn_get_uint(&reader, 1);
	uint32_t number = (uint32_t)pkisn_get_uint(&reader, 4);
	int64_t signed_at = pkisn_get_time(&reader);
	pkisn_revocation *revocation;
	pkisn_error ignored;

	if (reader.failed || version != RECORD_VERSION ||
	    !pkisn_revocation_parse(reader.rest.data, reader.rest.len, &revocation, &ignored))
		return false;
	if (number <= *highest) {
		pkisn_revocation_free(revocation);
		return true;
	}
	pkisn_revocation_free(use->latest);
	use->latest = revocation;
	use->signed_at = signed_at;
	*highest = number;
	return true;
}

/*
 * Only a stored object tells: NSS takes data objects for a session alone, and OpenSC only stored
 * ones. One that an earlier trial could not remove is proof enough, so they never pile up.
 */
bool
hsm_keeps_records(const hsm_token *token)
{
	static const uint8_t filler[TRIAL_RECORD_LEN];
	CK_OBJECT_HANDLE made = CK_INVALID_HANDLE;
	hsm_found found;

	if ((token->info.flags & CKF_WRITE_PROTECTED) ||
	    search(token, HSM_TRIAL_LABEL, &found) != CKR_OK)
		return false;
	if (found.count == 0 &&
	    create_record(token, HSM_TRIAL_LABEL, (pkisn_span){filler, sizeof(filler)}, &made) !=
	        CKR_OK)
		return false;
	if (search(token, HSM_TRIAL_LABEL, &found) != CKR_OK || found.count == 0) {
		token->call->C_DestroyObject(token->session, made);
		return false;
	}
	for (CK_ULONG i = 0; i < found.count; i++)
		token->call->C_DestroyObject(token->session, found.at[i]);
	return true;
}

bool
hsm_use_read(const hsm_key *key, hsm_use *out, pkisn_error *err)
{
	pkisn_buf value = {0};
	uint32_t highest = 0;
	hsm_found found;
	bool ok = find_records(key, &found, err), all_read = true;

	*out = (hsm_use){.count = ok ? (uint32_t)found.count : 0};
	out->keeps_no_records = ok && out->count == 0 && !hsm_keeps_records(key->token);
	for (uint32_t i = 0; ok && i < out->count; i++)
		if ((ok = hsm_read(key->token, found.at[i], CKA_VALUE, &value, err)))
			all_read &= hsm_use_parse(pkisn_buf_span(&value), &highest, out);
	if (!ok || (!all_read && highest < out->count)) {
		pkisn_revocation_free(out->latest);
		out->latest = NULL;
	}
	pkisn_buf_free(&value);
	return ok;
}

static bool
check_count(const hsm_key *key, uint32_t expected, pkisn_error *err)
{
	hsm_found found;

	return find_records(key, &found, err) &&
	    (found.count <= expected ||
	        pkisn_fail(err, PKISN_REFUSED,
	            "another process has just used this revocation key; run the command again to "
	            "see what it signed"));
}

bool
hsm_use_record(const hsm_key *key, const hsm_use *before, const pkisn_revocation *revocation,
    int64_t now, bool *kept, pkisn_error *err)
{
	pkisn_buf value = {0};
	CK_OBJECT_HANDLE record;
	CK_RV result = CKR_OK;
	bool ok;

	pkisn_put_uint(&value, RECORD_VERSION, 1);
	pkisn_put_uint(&value, before->count + 1, 4);
	pkisn_put_time(&value, now);
	pkisn_put_span(&value, pkisn_buf_span(&revocation->der));
	ok = pkisn_buf_ok(&value, err) &&
	    (before->count < RECORDS_MAX ||
	        pkisn_fail(err, PKISN_REFUSED,
	            "this revocation key has signed %d messages, which is the limit",
	            RECORDS_MAX)) &&
	    check_count(key, before->count, err);
	if (ok)
		result =
		    create_record(key->token, label_for(key).text, pkisn_buf_span(&value), &record);
	pkisn_buf_free(&value);
	*kept = ok && result == CKR_OK;
	/* Behind an older record, going on would leave the token vouching for the wrong message. */
	if (!*kept)
		return ok &&
		    ((before->count == 0 &&
		         (before->keeps_no_records || stores_no_records(result))) ||
		        hsm_fail(key->token, result, "keep the signed message", err));
	if (check_count(key, before->count + 1, err))
		return true;
	/* After a mere fault the record stays, and the next run exports its message. */
	if (err->status == PKISN_REFUSED) {
		key->token->call->C_DestroyObject(key->token->session, record);
		*kept = false;
	}
	return false;
}
