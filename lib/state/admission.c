#include <string.h>

#include "base/time.h"
#include "state/admission.h"
#include "state/index.h"
#include "state/issuers.h"
#include "state/verdict.h"

#define refuse(...) pkisn_fail(err, PKISN_REFUSED, __VA_ARGS__)

/* pkisn-rules(7), "Limits on one signer": so that a thief cannot bloat a proof, or slow the log. */
#define PER_CERT_MAX 4 /* revocations of a CA by one signer */
#define PER_KEY_MAX 24 /* compromises by one issuer, over all the certificates for a key */
#define VENDORS_MAX 8  /* revocations of a CA by all the vendor's keys together */

bool
pkisn_admit_root(const pkisn_admission *a, pkisn_cert *root, pkisn_error *err)
{
	pkisn_certs others = a->state->rules > 1 ? pkisn_state_roots(a->state) : (pkisn_certs){0};

	if (!pkisn_root_check(root, &others, err))
		return false;
	if (!pkisn_is_none(pkisn_state_child(a->state, PKISN_NO_NODE, &root->id)))
		return refuse("the root %s is there already", pkisn_cert_name(root).text);
	return true;
}

/* Says why a certificate cannot be registered below a CA, in the words that a client would use. */
static void
explain_refusal(const pkisn_admission *a, pkisn_node_no parent, const pkisn_cert *cert,
    pkisn_error *err)
{
	pkisn_node_path cas = pkisn_state_node_path(a->state, parent);
	pkisn_history history = {.spared = pkisn_state_spared(a->state)};
	pkisn_reached reached;

	for (size_t i = 0; i < cas.count; i++) {
		pkisn_history_add_cert(&history, pkisn_state_cert(a->state, cas.at[i]),
		    node_row(a->state, cas.at[i])->registration.time);
		pkisn_revocations_on(pkisn_state_now(a->state), cas.at[i], &reached);
		memcpy(history.levels[i].revocations, reached.at,
		    reached.count * sizeof(reached.at[0]));
		history.levels[i].count = reached.count;
	}
	pkisn_history_add_cert(&history, cert, a->time);
	pkisn_history_explain(&history, pkisn_history_judge(&history, a->time), err);
}

bool
pkisn_admit_cert(const pkisn_admission *a, pkisn_node_no parent, const pkisn_cert *cert,
    pkisn_error *err)
{
	if (cert->not_after < a->time)
		return refuse("%s expired at %s", pkisn_cert_site(cert).text,
		    pkisn_time_format(cert->not_after).text);
	if (pkisn_may_register(pkisn_state_now(a->state), parent, &cert->id, a->time))
		return true;
	explain_refusal(a, parent, cert, err);
	return false;
}

typedef enum {
	SIGNER_UNTRUSTED,
	SIGNER_TRUSTED,
	SIGNER_SPARED /* it is cut off, but this revocation is spared */
} signer_trust;

static signer_trust
trust_in_issuer(const pkisn_admission *a, const pkisn_issuers *above,
    const pkisn_revocation *revocation)
{
	pkisn_key_no signer = pkisn_state_issuer_of(a->state, &revocation->claim);

	for (const pkisn_issuer *ca = above->at; ca < above->at + above->empowered; ca++) {
		if (!pkisn_same(ca->key, signer))
			continue;
		if (!pkisn_is_trusted_for(a->state, ca, &revocation->id, a->time))
			continue;
		if (ca->limits->cutoff_count > 0 && ca->limits->cutoffs[0].from <= a->time)
			return SIGNER_SPARED;
		return SIGNER_TRUSTED;
	}
	return SIGNER_UNTRUSTED;
}

/* A target that the log lacks is registered with its revocation. */
static signer_trust
trust_in_revocation_key(const pkisn_admission *a, const pkisn_issuers *above, pkisn_node_no parent,
    const pkisn_cert *target)
{
	pkisn_node_no node = pkisn_state_child(a->state, parent, &target->id);
	int64_t registered =
	    pkisn_is_none(node) ? a->time : node_row(a->state, node)->registration.time;

	if (!pkisn_own_grant_counts(a->state, above, &target->id, registered))
		return SIGNER_UNTRUSTED;
	return SIGNER_TRUSTED;
}

static signer_trust
trust_in_signer(const pkisn_admission *a, pkisn_node_no parent, const pkisn_cert *target,
    const pkisn_revocation *revocation)
{
	pkisn_key_no key =
	    target->ca ? pkisn_state_find_key(a->state, &target->key_identity) : PKISN_NO_KEY;
	pkisn_issuers above = pkisn_issuers_on_path(pkisn_state_now(a->state), parent, key);

	if (revocation->claim.authority == PKISN_BY_ISSUER)
		return trust_in_issuer(a, &above, revocation);
	if (revocation->claim.authority == PKISN_BY_REVOCATION_KEY)
		return trust_in_revocation_key(a, &above, parent, target);
	return SIGNER_TRUSTED; /* nobody can cut the vendor or a leaf's owner off */
}

bool
pkisn_would_count(const pkisn_admission *a, pkisn_node_no parent, const pkisn_cert *target,
    const pkisn_revocation *revocation)
{
	return trust_in_signer(a, parent, target, revocation) != SIGNER_UNTRUSTED;
}

/* What the signer of a new revocation has logged so far. */
typedef struct {
	size_t of_cert;              /* revocations of the same certificate */
	size_t of_cert_same_id;      /* of those, the ones with the same key id */
	size_t of_key;               /* compromises of the CA's key, and overrules */
	pkisn_revocation_no earlier; /* one of the last kind, or else of the first */
} usage;

static usage
usage_of(const pkisn_state *state, const pkisn_cert *target, const pkisn_claim *claim)
{
	pkisn_key_no key =
	    claim->ca ? pkisn_state_find_key(state, &target->key_identity) : PKISN_NO_KEY;
	pkisn_revoker signer = pkisn_revoker_of(state, claim);
	usage used = {.earlier = PKISN_NO_REVOCATION};
	pkisn_revocation_no at = PKISN_NO_REVOCATION;

	while (pkisn_each_naming(state, &claim->target, signer, &at)) {
		const pkisn_claim *logged = &revocation_row(state, at)->revocation->claim;

		used.earlier = at;
		used.of_cert++;
		if (pkisn_hash_equal(&logged->signer, &claim->signer))
			used.of_cert_same_id++;
	}
	while (!pkisn_is_none(key) &&
	    pkisn_each_about_key(state, key, signer, &claim->signer, &at)) {
		used.earlier = at;
		used.of_key++;
	}
	return used;
}

/* Before its one compromise or overrule, it may retire each certificate that carries it. */
static pkisn_refusal
check_revocation_key_quota(const usage *used, const pkisn_revocation *revocation)
{
	if (used->of_key > 0)
		return PKISN_KEY_SPENT;
	if (used->of_cert > 0 && !pkisn_revocation_is_about_key(revocation))
		return PKISN_SIGNER_HAS_REVOKED;
	return PKISN_ADMISSIBLE;
}

static pkisn_refusal
check_vendor_quota(const usage *used)
{
	if (used->of_cert_same_id >= PER_CERT_MAX)
		return PKISN_OVER_QUOTA;
	if (used->of_cert >= VENDORS_MAX)
		return PKISN_OVER_QUOTA;
	return PKISN_ADMISSIBLE;
}

static pkisn_refusal
check_issuer_quota(const usage *used, const pkisn_revocation *revocation, size_t extra)
{
	if (used->of_cert >= PER_CERT_MAX + extra)
		return PKISN_OVER_QUOTA;
	if (pkisn_revocation_is_about_key(revocation) && used->of_key >= PER_KEY_MAX + extra)
		return PKISN_OVER_QUOTA;
	return PKISN_ADMISSIBLE;
}

static pkisn_refusal
check_quota(const usage *used, const pkisn_revocation *revocation, signer_trust trust)
{
	/* A thief may have used the quota up. What the CA's compromise spares is the CA's own. */
	size_t extra = trust == SIGNER_SPARED ? 1 : 0;

	if (!revocation->claim.ca)
		return used->of_cert >= 1 + extra ? PKISN_SIGNER_HAS_REVOKED : PKISN_ADMISSIBLE;
	if (revocation->claim.authority == PKISN_BY_REVOCATION_KEY)
		return check_revocation_key_quota(used, revocation);
	if (revocation->claim.authority == PKISN_BY_VENDOR)
		return check_vendor_quota(used);
	return check_issuer_quota(used, revocation, extra);
}

static bool
has_list(const pkisn_state *state, const pkisn_spared *name)
{
	const pkisn_spared_list *list;

	if (name->count == 0)
		return true;
	list = pkisn_state_list(state, name);
	return list != NULL && pkisn_spared_is_whole(list);
}

pkisn_refusal
pkisn_revocation_refusal(const pkisn_admission *a, pkisn_node_no parent, const pkisn_cert *target,
    const pkisn_revocation *revocation, pkisn_revocation_no *earlier)
{
	signer_trust trust = trust_in_signer(a, parent, target, revocation);
	const pkisn_claim *claim = &revocation->claim;
	pkisn_refusal refusal;
	usage used;

	*earlier = pkisn_state_find_revocation(a->state, &revocation->id);
	if (!pkisn_is_none(*earlier))
		return PKISN_LOGGED_ALREADY;
	if (claim->authority == PKISN_BY_VENDOR &&
	    !pkisn_hash_equal(&claim->signer, &pkisn_vendor_keys_last(&a->state->vendors)->id))
		return PKISN_VENDOR_REPLACED;
	if (trust == SIGNER_UNTRUSTED)
		return PKISN_WOULD_NOT_COUNT; /* its signer must not believe that it is done */
	used = usage_of(a->state, target, claim);
	*earlier = used.earlier;
	refusal = check_quota(&used, revocation, trust);
	if (refusal != PKISN_ADMISSIBLE)
		return refusal;
	if (!has_list(a->state, &revocation->terms.spared))
		return PKISN_LIST_MISSING;
	return PKISN_ADMISSIBLE;
}

bool
pkisn_admit_revocation(const pkisn_admission *a, pkisn_node_no parent, const pkisn_cert *target,
    const pkisn_revocation *revocation, pkisn_error *err)
{
	pkisn_revocation_no earlier;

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
		    pkisn_time_format(revocation_row(a->state, earlier)->revocation->claim.from)
		        .text);
	case PKISN_SIGNER_HAS_REVOKED:
		return refuse("this key has already revoked the certificate, with another message, "
		              "registered at %s",
		    pkisn_time_format(revocation_row(a->state, earlier)->registered).text);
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
	const pkisn_spared_list *list = pkisn_state_list(a->state, &part->name);

	return pkisn_spared_check_next(list != NULL ? list : &(pkisn_spared_list){0}, part, err);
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
	return pkisn_state_find_tcrl(a->state, &header->digest) == NULL ||
	    refuse("the TCRL is there already");
}
