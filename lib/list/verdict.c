#include "list/verdict.h"
#include "base/time.h"

static const pkisn_hash none;

/* After a failure nothing is found, and the verdict is thrown away. */
typedef struct {
	pkisn_module_list *list;
	pkisn_error *err;
	bool failed;
} search;

static bool
is_empty(pkisn_reader values)
{
	return values.rest.len == 0;
}

/* All that the list says under a name. */
static pkisn_reader
find(search *s, pkisn_hash name)
{
	pkisn_reader values = {0};

	if (!s->failed && !pkisn_module_list_find(s->list, &name, &values, s->err))
		s->failed = true;
	return values;
}

/* Fails the search unless a value was read to its end. Only the first failure is told. */
static void
check_value(search *s, const pkisn_reader *value)
{
	if (s->failed || pkisn_reader_done(value))
		return;
	pkisn_error_set(s->err, PKISN_INPUT, "has a damaged record");
	s->failed = true;
}

/* A key that the list lacks is taken for a root without limits. */
static bool
find_key(search *s, const pkisn_hash *key, pkisn_listed_key *out)
{
	pkisn_reader values = find(s, pkisn_list_name(PKISN_LIST_KEY, key, &none)), value;

	*out = (pkisn_listed_key){0};
	if (!pkisn_module_list_next(&values, &value))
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

/* The limits point to the lists beside them, so this must not be copied. */
typedef struct {
	pkisn_limits limits;
	pkisn_spared lists[PKISN_CUTOFFS_MAX];
} listed_limits;

static bool
next_limits(search *s, pkisn_reader *values, listed_limits *out)
{
	pkisn_limits *limits = &out->limits;
	pkisn_reader value;

	if (!pkisn_module_list_next(values, &value))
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
	search *s = *(search *const *)arg;

	(void)registered;
	return !is_empty(find(s, pkisn_list_name(PKISN_LIST_SPARED, id, &list->root)));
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

/* A CA of the chain. The list may give it several limits, and it is held to every one. */
typedef struct {
	pkisn_hash place;
	pkisn_reader issuing;  /* the limits on its certificates */
	pkisn_reader revoking; /* and on its revocations */
} placed_ca;

/* The limits of this very certificate at a place or, if it is not logged there, of its key. */
static pkisn_reader
limits_below(search *s, const pkisn_hash *above, const pkisn_hash *id, pkisn_reader of_key)
{
	pkisn_reader of_cert;

	if (id == NULL)
		return of_key;
	of_cert = find(s, pkisn_list_name(PKISN_LIST_CERT_LIMITS, id, above));
	return is_empty(of_cert) ? of_key : of_cert;
}

/* The trust anchor has no parent, and stands at its key's home. The id may be NULL. */
static placed_ca
place_ca(search *s, const placed_ca *parent, const pkisn_hash *key, const pkisn_hash *id)
{
	const pkisn_hash *above;
	pkisn_listed_key facts;
	pkisn_reader at_place;
	placed_ca ca = {0};

	find_key(s, key, &facts);
	above = parent != NULL ? &parent->place : &facts.home_above;
	ca.place = pkisn_place_below(above, key);
	at_place = find(s, ca.place);
	/* If the log lacks this place, what stands below the CA is looked for below its home. */
	if (is_empty(at_place))
		ca.place = pkisn_place_below(&facts.home_above, key);
	if (!facts.limited)
		return ca;
	ca.issuing = ca.revoking = limits_below(s, above, id, at_place);
	if (!is_empty(ca.issuing))
		return ca;
	/* A thief could use an unlogged path, so all the key's limits hold: promise 1. */
	ca.issuing = find(s, pkisn_list_name(PKISN_LIST_KEY_LIMITS, key, &none));
	/* Its revocations are judged at its home, where no stranger can undo them: promise 3. */
	ca.revoking = find(s, ca.place);
	return ca;
}

/* When a certificate was first registered below a key, whatever path that was on. */
static int64_t
registration_of(search *s, const pkisn_hash *key, const pkisn_hash *id)
{
	pkisn_reader values = find(s, pkisn_list_name(PKISN_LIST_REGISTRATION, id, key)), value;
	int64_t registered;

	/* The list has all that came in time. Anything else is later than any limit: promise 1. */
	if (!pkisn_module_list_next(&values, &value))
		return PKISN_TIME_MAX - 1;
	registered = pkisn_get_time(&value);
	check_value(s, &value);
	return registered;
}

static bool
was_issued_in_time(search *s, const placed_ca *ca, const pkisn_hash *key, const pkisn_hash *id)
{
	if (is_empty(ca->issuing))
		return true; /* a CA without limits need not log what it issues */
	return holds_for_all(s, pkisn_rules_may_issue, ca->issuing, id,
	    registration_of(s, key, id));
}

/* Whether this CA has signed a revocation of the leaf that counts. */
static bool
has_revoked(search *s, const placed_ca *ca, const pkisn_hash *key, const pkisn_hash *leaf)
{
	pkisn_reader values = find(s, pkisn_list_name(PKISN_LIST_REVOCATION, leaf, key)), value;

	while (pkisn_module_list_next(&values, &value)) {
		pkisn_hash id = pkisn_get_hash(&value);
		int64_t registered = pkisn_get_time(&value);

		check_value(s, &value);
		if (holds_for_all(s, pkisn_rules_trust, ca->revoking, &id, registered))
			return true;
	}
	return false;
}

/* A program may trust a sub-CA directly. The CAs above its home can still revoke: promise 3. */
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

/* A leaf is revoked if any of its revocations counts. */
static bool
is_leaf_revoked(search *s, const pkisn_chain_summary *chain, const placed_ca *cas)
{
	const pkisn_hash *leaf = &chain->at[chain->count - 1].id;

	for (size_t i = 0; i + 1 < chain->count; i++)
		if (has_revoked(s, &cas[i], &chain->at[i].key, leaf))
			return true;
	if (!is_empty(find(s, pkisn_list_name(PKISN_LIST_REVOCATION, leaf, &none))))
		return true; /* by its owner, or by the vendor */
	if (chain->count == 1)
		return false; /* the leaf is its own trust anchor */
	return is_revoked_above(s, &chain->at[0].key, leaf);
}

/* A thief can show the CA's own certificate, in a handshake or as an OCSP response's signer. */
static bool
has_ended(search *s, const placed_ca *ca, int64_t now)
{
	return !holds_for_all(s, pkisn_rules_may_issue, ca->issuing, &none, now);
}

/* pkisn-rules(7), "The verdict", but for the certificates' own dates, which OpenSSL checks. */
static pkisn_list_verdict
judge(search *s, const pkisn_chain_summary *chain, int64_t now)
{
	placed_ca cas[PKISN_CHAIN_MAX];
	size_t last = chain->count - 1;
	bool revoked;

	for (size_t i = 0; i <= last; i++) {
		const placed_ca *parent = i > 0 ? &cas[i - 1] : NULL;
		const pkisn_hash *id = &chain->at[i].id;

		if (parent != NULL && !was_issued_in_time(s, parent, &chain->at[i - 1].key, id))
			return (pkisn_list_verdict){PKISN_ISSUER_DISTRUSTED, i};
		if (i < last || chain->ends_in_ca)
			cas[i] = place_ca(s, parent, &chain->at[i].key, id);
	}
	revoked =
	    chain->ends_in_ca ? has_ended(s, &cas[last], now) : is_leaf_revoked(s, chain, cas);
	if (revoked)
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
