/*
 * Seeded random histories, with thieves, cross-signing and expiry, against a naive model. The model
 * keeps plain lists, and works out every period and the whole RevTree afresh whenever it is asked.
 */
#include <sys/param.h>

#include "monitor/light_file.h"
#include "tests/support/test_log.h"
#include "tests/unit/unit.h"

#define CAS 7
#define CERTS 27
#define LIST_MAX 256
#define STEPS 220
#define STEP_SECONDS 10

typedef struct {
	pkisn_cert *cert;
	int key, issuer_key; /* -1 for a root */
	keypair revocation_key;
} model_cert;

typedef struct {
	int cert, parent;
	int64_t registered;
	pkisn_commitment commitment;
} model_node;

typedef struct {
	int cert, signer_key;
	pkisn_revocation *message;
	int64_t registered;
} model_revocation;

typedef struct {
	test_log test_log;
	rng rng;
	keypair keys[CERTS];
	model_cert certs[CERTS];
	model_node nodes[LIST_MAX];
	model_revocation revocations[LIST_MAX];
	int node_count, revocation_count;
	pkisn_light light;
	pkisn_buf tcrl;
} model;

static size_t tally[PKISN_NOT_YET_VALID + 1], refusals;

static int
pick(model *p, int count)
{
	return (int)rng_below(&p->rng, (uint64_t)count);
}

static bool
appears(const model *p, const model_revocation *r, int node)
{
	bool above = r->message->claim.authority != PKISN_BY_ISSUER;

	for (int n = p->nodes[node].parent; n >= 0; n = p->nodes[n].parent)
		above |= p->certs[p->nodes[n].cert].key == r->signer_key;
	return above && r->cert == p->nodes[node].cert;
}

static int64_t model_end(const model *p, int node, int64_t until);

static bool
counts(const model *p, const model_revocation *r, int node, int64_t until)
{
	bool in_period = r->message->claim.authority != PKISN_BY_ISSUER;

	if (r->registered > until || !appears(p, r, node))
		return false;
	for (int n = p->nodes[node].parent; n >= 0; n = p->nodes[n].parent)
		in_period |= p->certs[p->nodes[n].cert].key == r->signer_key &&
		    r->registered < model_end(p, n, until);
	return in_period;
}

/* A revoked leaf's period is empty. */
static int64_t
model_end(const model *p, int node, int64_t until)
{
	const pkisn_cert *cert = p->certs[p->nodes[node].cert].cert;
	int64_t end = cert->not_after + 1, floor = 0;

	for (pkisn_authority class = PKISN_BY_VENDOR; class <= PKISN_BY_OWNER; class ++) {
		const model_revocation *best = NULL;
		int64_t from;

		for (const model_revocation *r = p->revocations;
		     r < p->revocations + p->revocation_count; r++)
			if (r->message->claim.authority == class && counts(p, r, node, until) &&
			    (best == NULL || r->message->claim.from < best->message->claim.from))
				best = r;
		if (best == NULL)
			continue;
		if (!cert->ca)
			return 0;
		from = best->message->claim.from;
		end = MIN(end, MAX(from, floor));
		floor = MAX(floor, MIN(from, best->registered));
	}
	return end;
}

static bool
is_legitimate(const model *p, int node, int64_t until)
{
	int parent = p->nodes[node].parent;

	return parent < 0 ||
	    (p->nodes[node].registered < model_end(p, parent, until) &&
	        is_legitimate(p, parent, until));
}

static bool
model_valid(const model *p, int node, int64_t now, int64_t until)
{
	return p->nodes[node].registered <= now && is_legitimate(p, node, until) &&
	    now < model_end(p, node, until);
}

static pkisn_hash
trie_of(const pkisn_trie_leaf *trie_leaves, size_t count, unsigned bit)
{
	uint8_t node[2 + 2 * PKISN_HASH_LEN] = {3, (uint8_t)bit};
	pkisn_hash sides[2];
	size_t zeros = 0;

	if (count <= 1)
		return count == 1
		    ? pkisn_sha256_parts((pkisn_span[]){pkisn_span_of("\2"),
		                             {(const uint8_t *)trie_leaves, sizeof(*trie_leaves)}},
		          2)
		    : (pkisn_hash){{0}};
	while (zeros < count && !(trie_leaves[zeros].key.bytes[bit / 8] & 0x80 >> bit % 8))
		zeros++;
	if (zeros == 0 || zeros == count)
		return trie_of(trie_leaves, count, bit + 1);
	sides[0] = trie_of(trie_leaves, zeros, bit + 1);
	sides[1] = trie_of(trie_leaves + zeros, count - zeros, bit + 1);
	memcpy(node + 2, sides, sizeof(sides));
	return pkisn_sha256((pkisn_span){node, sizeof(node)});
}

/* As pkisn-formats(5) defines it. */
static pkisn_hash
model_revtree(const model *p, int parent)
{
	pkisn_trie_leaf trie_leaves[CERTS];
	size_t count = 0;

	for (int n = 0; n < p->node_count; n++) {
		pkisn_buf key = {0}, list = {0};

		if (p->nodes[n].parent != parent)
			continue;
		pkisn_put_hash(&key, &p->certs[p->nodes[n].cert].cert->id);
		pkisn_put_uint(&key, (uint64_t)p->nodes[n].registered, 8);
		for (const model_revocation *r = p->revocations;
		     r < p->revocations + p->revocation_count; r++) {
			if (appears(p, r, n)) {
				pkisn_put_uint(&list, (uint64_t)r->registered, 8);
				pkisn_put_vector(&list, pkisn_buf_span(&r->message->der), 2);
			}
		}
		trie_leaves[count++] = (pkisn_trie_leaf){pkisn_sha256(pkisn_buf_span(&key)),
		    list.len > 0 ? pkisn_sha256(pkisn_buf_span(&list)) : (pkisn_hash){{0}},
		    model_revtree(p, n)};
		pkisn_buf_free(&list);
		pkisn_buf_free(&key);
	}
	qsort(trie_leaves, count, sizeof(trie_leaves[0]), pkisn_hash_compare);
	return trie_of(trie_leaves, count, 0);
}

/* Two roots; a CA under each; one that is signed twice; one below that; and leaves under any. */
static void
certs(model *p)
{
	static const int key_of[CAS] = {0, 1, 2, 3, 4, 4, 6},
	                 issuer_of[CAS] = {-1, -1, 0, 1, 0, 3, 4};

	for (int i = 0; i < CERTS; i++) {
		model_cert *a = &p->certs[i];
		int issuer = i < CAS ? issuer_of[i] : 2 + pick(p, CAS - 2);
		char name[32];

		*a = (model_cert){.key = i < CAS ? key_of[i] : i,
		    .issuer_key = issuer < 0 ? -1 : p->certs[issuer].key,
		    .revocation_key = keypair_new("ED25519")};
		p->keys[i] = keypair_new("ED25519");
		snprintf(name, sizeof(name), "n%d.example", a->key);
		a->cert = cert_forge(&(cert_order){.name = name,
		    .key = &p->keys[a->key],
		    .revocation_key = i < CAS ? &a->revocation_key : NULL,
		    .ca = i < CAS,
		    .issuer = issuer < 0 ? NULL : p->certs[issuer].cert,
		    .issuer_key = issuer < 0 ? NULL : &p->keys[a->issuer_key],
		    .not_before = T0,
		    .not_after = T0 + (i < 2 ? 9000 : 100 + pick(p, i < CAS ? 1500 : 600)),
		    .serial = (uint64_t)i});
		if (issuer < 0) {
			test_log_accept(&p->test_log, a->cert);
			p->nodes[p->node_count++] =
			    (model_node){.cert = i, .parent = -1, .registered = T0};
		}
	}
}

/* Picks a path up from a certificate, and adds to the model the nodes that it would need. */
static int
add_model_path(model *p, int cert)
{
	int parent = -1;

	if (p->certs[cert].issuer_key >= 0) {
		int issuer = p->certs[cert].issuer_key;

		parent = add_model_path(p, issuer == 4 ? 4 + pick(p, 2) : issuer);
	}
	for (int n = 0; n < p->node_count; n++)
		if (p->nodes[n].cert == cert && p->nodes[n].parent == parent)
			return n;
	p->nodes[p->node_count] =
	    (model_node){.cert = cert, .parent = parent, .registered = p->test_log.next};
	return p->node_count++;
}

static pkisn_certs
chain_of(const model *p, int node, pkisn_cert **storage)
{
	pkisn_certs chain = {storage, 0};

	for (; node >= 0; node = p->nodes[node].parent)
		storage[chain.count++] = p->certs[p->nodes[node].cert].cert;
	return chain;
}

static bool
would_register(const model *p, int node, int known)
{
	for (int n = known; n < p->node_count; n++)
		if (p->certs[p->nodes[n].cert].cert->not_after < p->test_log.next)
			return false;
	return node < known || is_legitimate(p, node, INT64_MAX);
}

static int
submit_chain(model *p, int cert)
{
	int known = p->node_count, node = add_model_path(p, cert);
	bool expected = would_register(p, node, known);
	pkisn_cert *storage[PKISN_PATH_MAX];
	pkisn_certs chain = chain_of(p, node, storage);
	pkisn_commitment commitment;
	pkisn_error err;

	chain.count -= chain.count > 1 && pick(p, 2) == 0; /* without its root */
	assert_int_equal(test_log_submit(&p->test_log, &chain, NULL, &commitment, &err), expected);
	if (!expected) {
		refusals++;
		p->node_count = known;
		return -1;
	}
	assert_int_equal(pkisn_commitment_due(&commitment), p->nodes[node].registered);
	if (p->nodes[node].commitment.count > 0)
		assert_memory_equal(&commitment.signature, &p->nodes[node].commitment.signature,
		    sizeof(pkisn_signature));
	p->nodes[node].commitment = commitment;
	return node;
}

static bool
would_take(const model *p, const model_revocation *new)
{
	const pkisn_claim *claim = &new->message->claim;
	bool counted = false;
	int by_signer = 0;

	for (const model_revocation *r = p->revocations; r < new; r++)
		by_signer += r->cert ==
		    new->cert &&pkisn_hash_equal(&r->message->claim.signer, &claim->signer);
	for (int n = 0; n < p->node_count; n++)
		counted |= counts(p, new, n, INT64_MAX);
	return counted &&
	    by_signer < (claim->ca && claim->authority != PKISN_BY_REVOCATION_KEY ? 4 : 1) &&
	    !(claim->ca &&
	        (claim->authority == PKISN_BY_OWNER ||
	            claim->from >= p->certs[new->cert].cert->not_after));
}

static void
submit_revocation(model *p, int node)
{
	model_revocation *new = &p->revocations[p->revocation_count];
	const model_cert *target = &p->certs[p->nodes[node].cert];
	pkisn_authority authority = pick(p, 2) ? PKISN_BY_ISSUER : (pkisn_authority)pick(p, 4);
	int above = p->nodes[node].parent;
	pkisn_cert *storage[PKISN_PATH_MAX];
	pkisn_certs chain = chain_of(p, node, storage);
	pkisn_commitment commitment;
	pkisn_error err;

	if ((authority == PKISN_BY_ISSUER && above < 0) ||
	    (authority == PKISN_BY_REVOCATION_KEY && !target->cert->ca))
		return;
	if (above >= 0 && p->nodes[above].parent >= 0 && pick(p, 2))
		above = p->nodes[above].parent;
	*new = (model_revocation){p->nodes[node].cert,
	    above >= 0 ? p->certs[p->nodes[above].cert].key : -1, NULL, p->test_log.next};
	new->message = revocation_forge(target->cert,
	    (const keypair *[]){&p->test_log.vendor, &target->revocation_key,
	        &p->keys[MAX(new->signer_key, 0)], &p->keys[target->key]}[authority],
	    authority, target->cert->ca ? p->test_log.next + 60 - pick(p, 130) : 0);
	for (const model_revocation *r = p->revocations; r < new; r++) {
		if (pkisn_hash_equal(&r->message->id, &new->message->id)) {
			assert_works(test_log_submit(&p->test_log, &chain, new->message,
			                 &commitment, &err),
			    err);
			assert_int_equal(commitment.subject.time, r->registered);
			pkisn_revocation_free(new->message);
			return;
		}
	}
	assert_int_equal(test_log_submit(&p->test_log, &chain, new->message, &commitment, &err),
	    would_take(p, new));
	if (would_take(p, new))
		p->revocation_count++;
	else
		pkisn_revocation_free(new->message);
}

static bool
light_says(const model *p, const model_node *node, const pkisn_certs *chain, int64_t now)
{
	pkisn_validation validation = {.path.count = chain->count};
	pkisn_error err;
	bool valid;

	for (size_t i = 0; i < chain->count; i++)
		validation.path.at[i] = chain->at[chain->count - 1 - i];
	valid = pkisn_light_validate(&p->light, &validation, &node->commitment, now, &err);
	pkisn_validation_free(&validation);
	return valid;
}

/*
 * A proof, a proof with pending revocations, the TCRL and the light monitor all say what the model
 * does.
 */
static void
check_verdicts(model *p, const model_node *node)
{
	int64_t now = p->test_log.ledger.state.due.time;
	int n = (int)(node - p->nodes);
	pkisn_cert *storage[PKISN_PATH_MAX];
	pkisn_certs chain = chain_of(p, n, storage);
	bool expected = model_valid(p, n, now, now);
	pkisn_buf staple = {0};
	pkisn_reason reason;
	pkisn_error err;

	test_log_staple(&p->test_log, &node->commitment, true, false, &staple);
	tally[reason = test_log_verify(&p->test_log, &chain, &staple, now, &err).reason]++;
	assert_int_equal(reason == PKISN_VALID, expected);
	assert_int_equal(reason == PKISN_NOT_LOGGED, node->registered > now);
	assert_int_equal(light_says(p, node, &chain, now), expected);
	test_log_staple(&p->test_log, &node->commitment, false, false, &staple);
	assert_int_equal(test_log_verify(&p->test_log, &chain, &staple, now, &err).reason ==
	        PKISN_VALID,
	    expected);
	test_log_staple(&p->test_log, &node->commitment, true, true, &staple);
	assert_int_equal(test_log_verify(&p->test_log, &chain, &staple, now, &err).reason ==
	        PKISN_VALID,
	    expected && model_valid(p, n, now, INT64_MAX));
	pkisn_buf_free(&staple);
}

static void
update_light_copy(model *p)
{
	const pkisn_ledger *ledger = &p->test_log.ledger;
	pkisn_buf run = {0}, bytes = {0};
	pkisn_error err;

	assert_works(pkisn_light_delta_build(ledger->store, p->light.tree.frontier.size,
	                 ledger->saved, &run, &err),
	    err);
	pkisn_put_vector(&bytes, pkisn_buf_span(&run), 4);
	pkisn_put_segment_end(&bytes, &ledger->tree.signed_root.checkpoint);
	assert_works(pkisn_light_check(&p->light, pkisn_buf_span(&bytes), &err) &&
	        pkisn_light_add(&p->light, pkisn_buf_span(&bytes), &err),
	    err);
	pkisn_buf_free(&bytes);
	pkisn_put_light_folded(&bytes, &p->light);
	pkisn_light_free(&p->light);
	pkisn_light_init(&p->light, &ledger->key);
	assert_works(pkisn_light_read(&p->light, pkisn_buf_span(&bytes), &err), err);
	pkisn_buf_free(&bytes);
	pkisn_buf_free(&run);
}

/* The client gets each list as a delta from the one before. */
static void
update_tcrl(model *p)
{
	pkisn_buf whole = {0}, delta = {0}, applied = {0};
	pkisn_tcrl base, next;
	pkisn_error err;

	test_log_tcrl(&p->test_log, &whole);
	if (p->tcrl.len > 0) {
		assert_works(pkisn_tcrl_parse(pkisn_buf_span(&p->tcrl), &base, &err) &&
		        pkisn_tcrl_parse(pkisn_buf_span(&whole), &next, &err) &&
		        pkisn_tcrl_subtract(&base, &next, &delta, &err) &&
		        pkisn_tcrl_parse(pkisn_buf_span(&delta), &next, &err) &&
		        pkisn_tcrl_apply(&base, &next, &applied, &err),
		    err);
		assert_true(pkisn_span_equal(pkisn_buf_span(&applied), pkisn_buf_span(&whole)));
	}
	assert_works(pkisn_verifier_set_tcrl(p->test_log.verifier, pkisn_buf_span(&whole), &err),
	    err);
	pkisn_buf_free(&applied);
	pkisn_buf_free(&delta);
	pkisn_buf_free(&p->tcrl);
	p->tcrl = whole;
}

static void
update(model *p)
{
	pkisn_hash expected = model_revtree(p, -1);

	test_log_update(&p->test_log, STEP_SECONDS);
	assert_memory_equal(&p->test_log.ledger.tree.signed_root.update.revtree, &expected,
	    sizeof(expected));
	update_light_copy(p);
	update_tcrl(p);
}

/* A restart, and a monitor's audit, must arrive at the same log. */
static void
read_again(model *p, bool (*read)(pkisn_ledger *, pkisn_error *))
{
	pkisn_ledger *own = &p->test_log.ledger, copy = {.store = own->store};
	pkisn_error err;

	pkisn_state_init(&copy.state);
	assert_works(pkisn_ledger_save(own, &err) && read(&copy, &err), err);
	assert_true(pkisn_timetree_set_signature(&copy.tree, &own->tree.signed_root.checkpoint));
	copy.store = NULL;
	pkisn_ledger_close(&copy);
}

static void
step(model *p)
{
	int choice = pick(p, 20), node;

	if (choice < 3)
		update(p);
	else if (choice < 11)
		submit_chain(p, CAS + pick(p, CERTS - CAS));
	else if (choice < 14 && (node = submit_chain(p, pick(p, choice == 11 ? CAS : CERTS))) >= 0)
		submit_revocation(p, node);
	else if (p->nodes[node = pick(p, p->node_count)].cert >= CAS)
		check_verdicts(p, &p->nodes[node]);
}

static void
run(uint64_t seed)
{
	model *p = calloc(1, sizeof(*p));

	must(p != NULL);
	p->rng.state = seed;
	test_log_begin(&p->test_log);
	pkisn_light_init(&p->light, &p->test_log.ledger.key);
	certs(p);
	update(p);
	for (int i = 0; i < STEPS; i++)
		step(p);
	read_again(p, pkisn_ledger_load);
	read_again(p, pkisn_ledger_audit);
	for (int i = 0; i < CERTS; i++) {
		keypair_free(&p->keys[i]);
		keypair_free(&p->certs[i].revocation_key);
		pkisn_cert_free(p->certs[i].cert);
	}
	while (p->revocation_count > 0)
		pkisn_revocation_free(p->revocations[--p->revocation_count].message);
	pkisn_buf_free(&p->tcrl);
	pkisn_light_free(&p->light);
	test_log_end(&p->test_log);
	free(p);
}

TEST(random_histories_agree_with_the_model)
{
	static const pkisn_reason met[] = {
	    PKISN_VALID, PKISN_NOT_LOGGED, PKISN_REVOKED, PKISN_ISSUER_DISTRUSTED, PKISN_EXPIRED};

	for (uint64_t seed = 1; seed <= 40; seed++)
		run(seed);
	for (size_t i = 0; i < PKISN_COUNT(met); i++)
		assert_true(tally[met[i]] >= 10);
	assert_true(refusals >= 100);
}

RUN(T(random_histories_agree_with_the_model))
