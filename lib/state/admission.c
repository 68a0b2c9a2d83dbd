#include "state/admission.h"
#include "base/time.h"

#define refuse(...) pkisn_fail(err, PKISN_REFUSED, __VA_ARGS__)

/* So that a thief cannot bloat a proof, or slow the log. A spared revocation may be one more. */
#define PER_CERT_MAX 4 /* revocations of a CA by one signer */
#define PER_KEY_MAX 24 /* compromises by one issuer, over all the certificates for a key */
#define VENDORS_MAX 8  /* revocations of a CA by all the vendor's keys together */

bool
pkisn_admit_root(const pkisn_admission *a, pkisn_cert *root, pkisn_error *err)
{
	pkisn_certs others = a->state->rules > 1 ? pkisn_state_roots(a->state) : (pkisn_certs){0};

	return pkisn_root_check(root, &others, err) &&
	    (pkisn_state_child(a->state, PKISN_NONE, &root->id) == PKISN_NONE ||
	        refuse("the root %s is there already", pkisn_cert_name(root).text));
}

bool
pkisn_admit_cert(const pkisn_admission *a, uint32_t parent, const pkisn_cert *cert,
    pkisn_error *err)
{
	pkisn_reach reach = pkisn_reach_now(a->state);
	pkisn_history history;

	if (cert->not_after < a->time)
		return refuse("%s expired at %s", pkisn_cert_site(cert).text,
		    pkisn_time_format(cert->not_after).text);
	if (pkisn_reach_may_register(&reach, parent, &cert->id, a->time))
		return true;
	pkisn_reach_history(&reach, parent, &history);
	pkisn_history_add_cert(&history, cert, a->time);
	pkisn_history_explain(&history, pkisn_history_judge(&history, a->time), err);
	return false;
}

/* Counts a signer's revocations of the same certificate, and gives one of them. */
static size_t
count_by_target(const pkisn_state *state, const pkisn_claim *claim, bool same_key_id,
    uint32_t *earlier)
{
	uint32_t signer = pkisn_state_signer(state, claim);
	size_t count = 0;

	for (uint32_t at = PKISN_NONE;
	     (at = pkisn_state_next_by_target(state, &claim->target, signer, at)) != PKISN_NONE;) {
		if (!same_key_id ||
		    pkisn_hash_equal(&state->revocations[at].revocation->claim.signer,
		        &claim->signer)) {
			*earlier = at;
			count++;
		}
	}
	return count;
}

static size_t
count_by_key(const pkisn_state *state, const pkisn_cert *target, const pkisn_claim *claim,
    uint32_t *earlier)
{
	uint32_t key = pkisn_state_key(state, &target->key_identity),
	         signer = pkisn_state_signer(state, claim);
	size_t count = 0;

	for (uint32_t at = PKISN_NONE; key != PKISN_NONE &&
	     (at = pkisn_state_next_by_key(state, key, signer, &claim->signer, at)) != PKISN_NONE;
	     count++)
		*earlier = at;
	return count;
}

/* Before its one compromise, a revocation key may retire each certificate that carries it. */
static pkisn_refusal
check_quota(const pkisn_state *state, const pkisn_cert *target, const pkisn_revocation *revocation,
    size_t extra, uint32_t *earlier)
{
	const pkisn_claim *claim = &revocation->claim;
	size_t same_target = count_by_target(state, claim, false, earlier);
	bool about_key = pkisn_revocation_is_about_key(revocation);

	if (!claim->ca)
		return same_target > extra ? PKISN_SIGNER_HAS_REVOKED : PKISN_ADMISSIBLE;
	if (claim->authority == PKISN_BY_REVOCATION_KEY &&
	    count_by_key(state, target, claim, earlier) > 0)
		return PKISN_KEY_SPENT;
	if (claim->authority == PKISN_BY_REVOCATION_KEY)
		return same_target > 0 && !about_key ? PKISN_SIGNER_HAS_REVOKED : PKISN_ADMISSIBLE;
	if (claim->authority == PKISN_BY_VENDOR)
		return same_target >= VENDORS_MAX ||
		        count_by_target(state, claim, true, earlier) >= PER_CERT_MAX
		    ? PKISN_OVER_QUOTA
		    : PKISN_ADMISSIBLE;
	return same_target >= PER_CERT_MAX + extra ||
	        (about_key && count_by_key(state, target, claim, earlier) >= PER_KEY_MAX + extra)
	    ? PKISN_OVER_QUOTA
	    : PKISN_ADMISSIBLE;
}

static bool
has_list(const pkisn_state *state, const pkisn_spared *name)
{
	uint32_t list = name->count > 0 ? pkisn_state_list(state, name) : PKISN_NONE;

	return name->count == 0 ||
	    (list != PKISN_NONE && pkisn_spared_is_whole(&state->lists[list]));
}

pkisn_refusal
pkisn_revocation_refusal(const pkisn_admission *a, uint32_t parent, const pkisn_cert *target,
    const pkisn_revocation *revocation, uint32_t *earlier)
{
	pkisn_reach reach = pkisn_reach_now(a->state);
	pkisn_signer_standing standing =
	    pkisn_reach_signer(&reach, parent, target, revocation, a->time);
	const pkisn_claim *claim = &revocation->claim;
	pkisn_refusal refusal;

	if ((*earlier = pkisn_state_revocation(a->state, &revocation->id)) != PKISN_NONE)
		return PKISN_LOGGED_ALREADY;
	if (claim->authority == PKISN_BY_VENDOR &&
	    !pkisn_hash_equal(&claim->signer, &pkisn_vendor_keys_last(&a->state->vendors)->id))
		return PKISN_VENDOR_REPLACED;
	if (standing == PKISN_SIGNER_UNTRUSTED)
		return PKISN_WOULD_NOT_COUNT;
	if ((refusal = check_quota(a->state, target, revocation, standing == PKISN_SIGNER_SPARED,
	         earlier)) != PKISN_ADMISSIBLE)
		return refusal;
	return has_list(a->state, &revocation->terms.spared) ? PKISN_ADMISSIBLE
	                                                     : PKISN_LIST_MISSING;
}

bool
pkisn_admit_revocation(const pkisn_admission *a, uint32_t parent, const pkisn_cert *target,
    const pkisn_revocation *revocation, pkisn_error *err)
{
	uint32_t earlier;

	switch (pkisn_revocation_refusal(a, parent, target, revocation, &earlier)) {
	case PKISN_ADMISSIBLE:
		return true;
	case PKISN_LOGGED_ALREADY:
		return refuse("the revocation is there already");
	case PKISN_VENDOR_REPLACED:
		return refuse("the vendor's key that signed it has been replaced; sign it again "
		              "with the new one");
	case PKISN_KEY_SPENT:
		return refuse("a revocation key works once, and the log already has this one's "
		              "revocation from %s",
		    pkisn_time_format(a->state->revocations[earlier].revocation->claim.from).text);
	case PKISN_SIGNER_HAS_REVOKED:
		return refuse("this key has already revoked the certificate, with another message, "
		              "registered at %s",
		    pkisn_time_format(a->state->revocations[earlier].registered).text);
	case PKISN_OVER_QUOTA:
		return refuse("the log takes at most %d revocations of one CA by one signer, and "
		              "%d of one key",
		    PER_CERT_MAX, PER_KEY_MAX);
	case PKISN_WOULD_NOT_COUNT:
		return refuse(
		    "the revocation would not count, since the CA that %s is cut off, or was "
		    "certified by the key that it revokes; have another signer revoke %s",
		    revocation->claim.authority == PKISN_BY_ISSUER ? "signed it"
		                                                   : "issued its revocation key",
		    pkisn_cert_site(target).text);
	default:
		return refuse("the revocation spares a list of ids that the log does not have; "
		              "send the whole file with pkisn-submit");
	}
}

bool
pkisn_admit_spared_part(const pkisn_admission *a, const pkisn_spared_part *part, pkisn_error *err)
{
	uint32_t list = pkisn_state_list(a->state, &part->name);

	return pkisn_spared_check_next(list != PKISN_NONE ? &a->state->lists[list]
	                                                  : &(pkisn_spared_list){0},
	    part, err);
}

bool
pkisn_admit_replacement(const pkisn_admission *a, const pkisn_replacement *replacement,
    pkisn_error *err)
{
	const pkisn_vendor_keys *keys = &a->state->vendors;

	if (!pkisn_hash_equal(&replacement->old_key->id, &pkisn_vendor_keys_last(keys)->id))
		return refuse("the key that is to be replaced is not the vendor's present key");
	if (pkisn_vendor_keys_find(keys, &replacement->new_key->id) != NULL)
		return refuse("the new key has been the vendor's before");
	return keys->count < PKISN_VENDOR_KEYS_MAX ||
	    refuse("a log takes at most %d keys of the vendor in turn", PKISN_VENDOR_KEYS_MAX);
}

bool
pkisn_admit_tcrl(const pkisn_admission *a, const pkisn_tcrl_header *header, pkisn_error *err)
{
	if (header->time >= a->time)
		return refuse("the TCRL speaks of %s, which the log has not reached",
		    pkisn_time_format(header->time).text);
	return pkisn_state_tcrl(a->state, &header->digest) == PKISN_NONE ||
	    refuse("the TCRL is there already");
}
