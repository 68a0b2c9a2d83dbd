#include "list/verdict.h"
#include "base/time.h"

static const pkisn_hash none;

/* After a failure nothing is found, and the verdict is thrown away. */
typedef struct {
	pkisn_module_list *list;
	pkisn_error *err;
	bool failed;
} search;

static pkisn_reader
find(search *s, pkisn_hash name)
{
	pkisn_reader records = {0};

	s->failed = s->failed || !pkisn_module_list_find(s->list, &name, &records, s->err);
	return records;
}

static void
check_value(search *s, const pkisn_reader *value)
{
	s->failed = s->failed ||
	    !(pkisn_reader_done(value) || pkisn_fail(s->err, PKISN_INPUT, "has a damaged record"));
}

/* A key that the list lacks is taken for a root without limits. */
static bool
find_key(search *s, const pkisn_hash *key, pkisn_listed_key *out)
{
	pkisn_reader records = find(s, pkisn_list_name(PKISN_LIST_KEY, key, &none)), value;

	*out = (pkisn_listed_key){0};
	if (!pkisn_module_list_next(&records, &value))
		return false;
	out->home_issuer = pkisn_get_hash(&value);
	out->home_above = pkisn_get_hash(&value);
	out->limited = pkisn_get_uint(&value, 1) != 0;
	check_value(s, &value);
	return true;
}

bool
pkisn_module_list_covers(pkisn_module_list *list, const pkisn_hash *key, bool *out,
    pkisn_error *err)
{
	search s = {.list = list, .err = err};

	*out = find_key(&s, key, &(pkisn_listed_key){0});
	return !s.failed;
}

/* Must not be moved. */
typedef struct {
	pkisn_limits limits;
	pkisn_spared lists[PKISN_CUTOFFS_MAX];
} listed_limits;

static bool
next_limits(search *s, pkisn_reader *records, listed_limits *out)
{
	pkisn_limits *limits = &out->limits;
	pkisn_reader value;

	if (!pkisn_module_list_next(records, &value))
		return false;
	*limits = (pkisn_limits){.issuing_end = pkisn_get_time(&value)};
	for (size_t i = 0; i < PKISN_CUTOFFS_MAX && value.rest.len > 0; i++) {
		limits->cutoffs[limits->cutoff_count++].from = pkisn_get_time(&value);
		out->lists[i] = (pkisn_spared){.root = pkisn_get_hash(&value)};
		limits->cutoffs[i].spared =
		    pkisn_hash_is_zero(&out->lists[i].root) ? NULL : &out->lists[i];
	}
	check_value(s, &value);
	return true;
}

static bool
is_spared(const void *arg, const pkisn_spared *list, const pkisn_hash *id, int64_t registered)
{
	(void)registered;
	return find(*(search *const *)arg, pkisn_list_name(PKISN_LIST_SPARED, id, &list->root))
	           .rest.len > 0;
}

typedef bool rule(const pkisn_limits *ca, const pkisn_hash *id, int64_t registered,
    const pkisn_spared_source *spared);

static bool
holds_for_all(search *s, rule *holds, pkisn_reader limits, const pkisn_hash *id, int64_t registered)
{
	for (listed_limits one; next_limits(s, &limits, &one);)
		if (!holds(&one.limits, id, registered, &(pkisn_spared_source){is_spared, &s}))
			return false;
	return true;
}

/* A CA of the chain. It is held to every one of its limits. */
typedef struct {
	pkisn_hash place;
	pkisn_reader limits, revoking; /* the same, unless the first is from all places */
} placed_ca;

/*
 * The trust anchor stands at its key's home. A CA at a place that the log does not have gets its
 * key's limits from all places. Its revocations are judged at its home, since there a
 * stranger's cut-off cannot undo them, and what is below it is looked for there too.
 */
static placed_ca
place_ca(search *s, const placed_ca *parent, const pkisn_hash *key, const pkisn_hash *id)
{
	pkisn_listed_key facts = {0};
	const pkisn_hash *above = parent != NULL ? &parent->place : &facts.home_above;
	pkisn_reader at_place;
	placed_ca ca = {0};

	find_key(s, key, &facts);
	ca.place = pkisn_place_below(above, key);
	if ((at_place = find(s, ca.place)).rest.len == 0)
		ca.place = pkisn_place_below(&facts.home_above, key);
	if (!facts.limited)
		return ca;
	if (id != NULL)
		ca.limits = find(s, pkisn_list_name(PKISN_LIST_CERT_LIMITS, id, above));
	if (ca.limits.rest.len == 0)
		ca.limits = at_place;
	ca.revoking = ca.limits;
	if (ca.limits.rest.len == 0) {
		ca.limits = find(s, pkisn_list_name(PKISN_LIST_KEY_LIMITS, key, &none));
		ca.revoking = find(s, ca.place);
	}
	return ca;
}

/* The first registration below the key counts, whatever path it was on. */
static bool
was_issued_in_time(search *s, const placed_ca *ca, const pkisn_hash *key, const pkisn_hash *id)
{
	int64_t registered = PKISN_TIME_MAX - 1; /* later than any limit */
	pkisn_reader records, value;

	if (ca->limits.rest.len == 0)
		return true;
	records = find(s, pkisn_list_name(PKISN_LIST_REGISTRATION, id, key));
	if (pkisn_module_list_next(&records, &value)) {
		registered = pkisn_get_time(&value);
		check_value(s, &value);
	}
	return holds_for_all(s, pkisn_rules_may_issue, ca->limits, id, registered);
}

static bool
has_revoked(search *s, const placed_ca *ca, const pkisn_hash *key, const pkisn_hash *leaf)
{
	for (pkisn_reader records = find(s, pkisn_list_name(PKISN_LIST_REVOCATION, leaf, key)),
	                  value;
	     pkisn_module_list_next(&records, &value);) {
		pkisn_hash id = pkisn_get_hash(&value);
		int64_t registered = pkisn_get_time(&value);

		check_value(s, &value);
		if (holds_for_all(s, pkisn_rules_trust, ca->revoking, &id, registered))
			return true;
	}
	return false;
}

/* A program may trust a sub-CA directly. The CAs above its home can still revoke. */
static bool
is_revoked_above(search *s, const pkisn_hash *anchor, const pkisn_hash *leaf)
{
	pkisn_listed_key facts;

	find_key(s, anchor, &facts);
	for (size_t i = 0; i < PKISN_PATH_MAX && !pkisn_hash_is_zero(&facts.home_issuer); i++) {
		pkisn_hash key = facts.home_issuer;
		placed_ca ca = place_ca(s, NULL, &key, NULL);

		if (has_revoked(s, &ca, &key, leaf))
			return true;
		find_key(s, &key, &facts);
	}
	return false;
}

static bool
is_leaf_revoked(search *s, const pkisn_chain_summary *chain, const placed_ca *cas)
{
	const pkisn_hash *leaf = &chain->at[chain->count - 1].id;

	for (size_t i = 0; i + 1 < chain->count; i++)
		if (has_revoked(s, &cas[i], &chain->at[i].key, leaf))
			return true;
	return find(s, pkisn_list_name(PKISN_LIST_REVOCATION, leaf, &none)).rest.len > 0 ||
	    (chain->count > 1 && is_revoked_above(s, &chain->at[0].key, leaf));
}

/* A thief can show the CA's own certificate, in a handshake or as the signer of an OCSP response.
 */
static bool
has_ended(search *s, const placed_ca *ca, int64_t now)
{
	return !holds_for_all(s, pkisn_rules_may_issue, ca->limits, &none, now);
}

static pkisn_list_verdict
judge(search *s, const pkisn_chain_summary *chain, int64_t now)
{
	placed_ca cas[PKISN_CHAIN_MAX];
	size_t last = chain->count - 1;

	for (size_t i = 0; i <= last; i++) {
		if (i > 0 &&
		    !was_issued_in_time(s, &cas[i - 1], &chain->at[i - 1].key, &chain->at[i].id))
			return (pkisn_list_verdict){PKISN_ISSUER_DISTRUSTED, i};
		if (i < last || chain->ends_in_ca)
			cas[i] = place_ca(s, i > 0 ? &cas[i - 1] : NULL, &chain->at[i].key,
			    &chain->at[i].id);
	}
	if (chain->ends_in_ca ? has_ended(s, &cas[last], now) : is_leaf_revoked(s, chain, cas))
		return (pkisn_list_verdict){PKISN_REVOKED, last};
	return (pkisn_list_verdict){PKISN_VALID, 0};
}

bool
pkisn_module_list_judge(pkisn_module_list *list, const pkisn_chain_summary *chain, int64_t now,
    pkisn_list_verdict *out, pkisn_error *err)
{
	search s = {.list = list, .err = err};

	*out = judge(&s, chain, now);
	if (s.failed)
		*out = (pkisn_list_verdict){0};
	return !s.failed;
}
