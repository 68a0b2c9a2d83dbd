#include <stdio.h>

#include <sodium.h>

#include "tests/prove/world.h"

#define TIMES (2 + 2 * (WORLD_STEPS_MAX + 1))

/* clang-format off */
const cert_facts world_certs[CERTS] = {
	[A0] = {"A0", KEY_A, KEY_A, false, HONEST},
	[A1] = {"A1", KEY_A, KEY_A, true, HONEST},
	[B0] = {"B0", KEY_B, KEY_B, false, HONEST},
	[P0] = {"P0", KEY_P, KEY_A, true, HONEST},
	[P1] = {"P1", KEY_P, KEY_A, true, HONEST},
	[PX] = {"PX", KEY_P, KEY_B, true, STRANGER},
	[PT] = {"PT", KEY_P, KEY_A, true, THIEF_OF_A},
	[PC] = {"PC", KEY_P, KEY_C, true, THIEF_OF_C},
	[C0] = {"C0", KEY_C, KEY_P, false, HONEST},
	[C1] = {"C1", KEY_C, KEY_P, true, HONEST},
	[CX] = {"CX", KEY_C, KEY_B, true, STRANGER},
	[CT] = {"CT", KEY_C, KEY_P, true, THIEF_OF_P},
	[CR] = {"CR", KEY_C, KEY_P, true, THIEF_OF_P},
	[CC] = {"CC", KEY_C, KEY_C, true, THIEF_OF_C},
	[SITE] = {"site", KEY_SITE, KEY_C, false, HONEST},
	[LATE_SITE] = {"late-site", KEY_SITE, KEY_C, false, HONEST},
	[PARENTS_SITE] = {"parents-site", KEY_SITE, KEY_P, false, HONEST},
	[FORGED_BY_A] = {"forged-by-a", KEY_SITE, KEY_A, false, THIEF_OF_A},
	[FORGED_BY_P] = {"forged-by-p", KEY_SITE, KEY_P, false, THIEF_OF_P},
	[FORGED_BY_C] = {"forged-by-c", KEY_SITE, KEY_C, false, THIEF_OF_C},
};

#define VENDOR .authority = PKISN_BY_VENDOR
#define ITS_RK .authority = PKISN_BY_REVOCATION_KEY
#define OWNER .authority = PKISN_BY_OWNER
#define CA(key) .authority = PKISN_BY_ISSUER, .issuer = KEY_##key

const action world_actions[] = {
	{HONEST, LOG, .cert = A1},
	{HONEST, LOG, .cert = P1},
	{HONEST, LOG, .cert = C1},
	{HONEST, LOG, .cert = SITE},
	{HONEST, LOG, .cert = LATE_SITE},
	{HONEST, WAIT_FOR_EXPIRY, .cert = P0},

	{HONEST, REVOKE_LEAF, SITE, VENDOR},
	{HONEST, REVOKE_LEAF, SITE, CA(C)},
	{HONEST, REVOKE_LEAF, PARENTS_SITE, CA(P)},
	{HONEST, REVOKE_LEAF, SITE, CA(A)},

	{HONEST, COMPROMISE, C1, ITS_RK, .from = FROM_THEFT},
	{HONEST, COMPROMISE, C1, ITS_RK, .from = FROM_THEFT, SPARE_ALL_HONEST},
	{HONEST, RETIRE, C1, ITS_RK, .from = FROM_NOW},
	{HONEST, OVERRULE, C1, ITS_RK, .from = FROM_FUTURE},
	{HONEST, COMPROMISE, C0, CA(P), .from = FROM_THEFT},
	{HONEST, RETIRE, C0, CA(P), .from = FROM_THEFT},
	{HONEST, COMPROMISE, C0, VENDOR, .from = FROM_THEFT, SPARE_HONEST_REVOCATIONS},
	{HONEST, RETIRE, C1, VENDOR, .from = FROM_FUTURE},
	{HONEST, OVERRULE, C0, VENDOR, .from = FROM_FUTURE},

	{HONEST, COMPROMISE, P0, ITS_RK, .from = FROM_THEFT},
	{HONEST, COMPROMISE, P0, ITS_RK, .from = FROM_THEFT, SPARE_ALL_HONEST},
	{HONEST, COMPROMISE, P1, ITS_RK, .from = FROM_THEFT, SPARE_ALL_HONEST},
	{HONEST, COMPROMISE, P0, CA(A), .from = FROM_ZERO},
	{HONEST, RETIRE, P0, CA(A), .from = FROM_NOW},
	{HONEST, COMPROMISE, P0, CA(A), .from = FROM_THEFT},
	{HONEST, COMPROMISE, P0, VENDOR, .from = FROM_FUTURE},

	{HONEST, COMPROMISE, A1, ITS_RK, .from = FROM_THEFT},
	{HONEST, COMPROMISE, A0, VENDOR, .from = FROM_THEFT, SPARE_ALL_HONEST},

	{STRANGER, LOG, .cert = PX},
	{STRANGER, LOG, .cert = CX},
	{STRANGER, REVOKE_LEAF, SITE, CA(B)},
	{STRANGER, COMPROMISE, PX, CA(B), .from = FROM_ZERO},
	{STRANGER, COMPROMISE, PX, ITS_RK, .from = FROM_THEFT},
	{STRANGER, COMPROMISE, C0, CA(B), .from = FROM_THEFT},
	{STRANGER, OVERRULE, CX, ITS_RK, .from = FROM_ZERO},

	{THIEF_OF_A, LOG, .cert = FORGED_BY_A},
	{THIEF_OF_A, LOG, .cert = PT},
	{THIEF_OF_A, OVERRULE, PT, ITS_RK, .from = FROM_ZERO},
	{THIEF_OF_A, COMPROMISE, C0, CA(A), .from = FROM_ZERO},

	{THIEF_OF_P, LOG, .cert = FORGED_BY_P},
	{THIEF_OF_P, LOG, .cert = CT},
	{THIEF_OF_P, LOG, .cert = CR},
	{THIEF_OF_P, OVERRULE, CT, ITS_RK, .from = FROM_NOW},
	{THIEF_OF_P, COMPROMISE, C0, CA(P), .from = FROM_ZERO},
	{THIEF_OF_P, REVOKE_LEAF, SITE, CA(P)},

	{THIEF_OF_C, LOG, .cert = FORGED_BY_C},
	{THIEF_OF_C, LOG, .cert = CC},
	{THIEF_OF_C, LOG, .cert = PC},
	{THIEF_OF_C, OVERRULE, CC, ITS_RK, .from = FROM_ZERO},
	{THIEF_OF_C, COMPROMISE, PC, ITS_RK, .from = FROM_ZERO},
	{THIEF_OF_C, REVOKE_LEAF, LATE_SITE, CA(C)},

	{THIEF_OF_RK, COMPROMISE, C1, ITS_RK, .from = FROM_ZERO},

	{THIEF_OF_SITE, REVOKE_LEAF, SITE, OWNER},
};
/* clang-format on */

const size_t world_action_count = PKISN_COUNT(world_actions);

static struct {
	keypair vendor, keys[KEYS], revocation_keys[CERTS];
	pkisn_cert *certs[CERTS];
	pkisn_revocation *revocations[PKISN_COUNT(world_actions)][TIMES];
	struct {
		pkisn_spared_list list;
		pkisn_buf bytes;
		pkisn_spared_part part;
	} lists[KEYS][SPARINGS];
} world;

bool
world_is_root(cert_name name)
{
	return name <= B0;
}

bool
world_is_ca(cert_name name)
{
	return world_certs[name].key != KEY_SITE;
}

static void
make_cert(cert_name name)
{
	static const cert_name first_with_key[] = {A0, B0, P0, C0};
	const cert_facts *facts = &world_certs[name];
	cert_name issuer = first_with_key[facts->issuer];
	char subject[32];

	snprintf(subject, sizeof(subject), "%.*s.example", world_is_ca(name) ? 1 : 16, facts->name);
	world.revocation_keys[name] =
	    name == CR ? keypair_share(&world.revocation_keys[C1]) : keypair_new("ED25519");
	world.certs[name] = cert_forge(&(cert_order){.name = subject,
	    .key = &world.keys[facts->key],
	    .revocation_key = facts->has_revocation_key ? &world.revocation_keys[name] : NULL,
	    .ca = world_is_ca(name),
	    .issuer = world_is_root(name) ? NULL : world.certs[issuer],
	    .issuer_key = world_is_root(name) ? NULL : &world.keys[facts->issuer],
	    .not_before = T0,
	    .not_after = name == P0 ? WORLD_EXPIRY : T0 + 1000000,
	    .serial = name});
}

static int64_t
time_at(size_t index)
{
	if (index < 2)
		return index == 0 ? 0 : WORLD_FUTURE;
	return T0 + (int64_t)(index / 2 - 1) * WORLD_STEP + (int64_t)(index % 2) * WORLD_LEAP;
}

static void
sign(size_t number)
{
	const action *a = &world_actions[number];
	const keypair *keys[] = {&world.vendor, &world.revocation_keys[a->cert],
	    &world.keys[a->issuer], &world.keys[KEY_SITE]};
	pkisn_terms terms = {a->what == OVERRULE, world_list(a)->name};

	for (size_t i = 0; i < (a->what == REVOKE_LEAF ? 1 : TIMES); i++)
		world.revocations[number][i] = revocation_forge_with(world.certs[a->cert],
		    keys[a->authority], a->authority, time_at(i),
		    a->what == RETIRE ? CRL_REASON_SUPERSEDED : CRL_REASON_KEY_COMPROMISE, &terms);
}

static void
make_list(key_name key, sparing spares)
{
	__typeof__(&world.lists[0][0]) l = &world.lists[key][spares];
	pkisn_error err;

	for (cert_name c = P0; spares == SPARE_ALL_HONEST && c < CERTS; c++)
		if (world_certs[c].issuer == key && world_certs[c].by == HONEST)
			must(pkisn_spared_add_id(&l->list, &world.certs[c]->id, &err));
	for (size_t i = 0; i < world_action_count; i++) {
		const action *a = &world_actions[i];

		/* A thief revokes from time 0, and could sign the very same message. */
		for (size_t t = 0; a->by == HONEST && a->authority == PKISN_BY_ISSUER &&
		     a->issuer == key && t < TIMES;
		     t++)
			if (world.revocations[i][t] != NULL && (t == 0) == (a->from == FROM_ZERO))
				must(pkisn_spared_add_id(&l->list, &world.revocations[i][t]->id,
				    &err));
	}
	must(pkisn_spared_finish(&l->list, &err));
	pkisn_put_spared_part(&l->bytes, &l->list, 0);
	must_work(pkisn_spared_part_parse(pkisn_buf_span(&l->bytes), &l->part, &err), &err);
}

static void
sign_all(bool those_that_spare)
{
	for (size_t i = 0; i < world_action_count; i++)
		if (world_actions[i].what >= REVOKE_LEAF &&
		    (world_actions[i].spares != SPARE_NOTHING) == those_that_spare)
			sign(i);
}

void
world_begin(void)
{
	static const key_name sparers[] = {KEY_A, KEY_P, KEY_C};

	must(sodium_init() >= 0);
	world.vendor = keypair_new("ED25519");
	for (key_name key = 0; key < KEYS; key++)
		world.keys[key] = keypair_new("ED25519");
	for (cert_name name = 0; name < CERTS; name++)
		if (name != PC)
			make_cert(name);
	make_cert(PC);
	sign_all(false);
	for (size_t i = 0; i < PKISN_COUNT(sparers); i++) {
		make_list(sparers[i], SPARE_ALL_HONEST);
		make_list(sparers[i], SPARE_HONEST_REVOCATIONS);
	}
	sign_all(true);
}

void
world_end(void)
{
	for (size_t i = 0; i < world_action_count; i++)
		for (size_t t = 0; t < TIMES; t++)
			pkisn_revocation_free(world.revocations[i][t]);
	for (cert_name name = 0; name < CERTS; name++) {
		pkisn_cert_free(world.certs[name]);
		keypair_free(&world.revocation_keys[name]);
	}
	for (key_name key = 0; key < KEYS; key++) {
		keypair_free(&world.keys[key]);
		for (sparing spares = 0; spares < SPARINGS; spares++) {
			pkisn_spared_free(&world.lists[key][spares].list);
			pkisn_buf_free(&world.lists[key][spares].bytes);
		}
	}
	keypair_free(&world.vendor);
}

const keypair *
world_vendor(void)
{
	return &world.vendor;
}

pkisn_cert *
world_cert(cert_name name)
{
	return world.certs[name];
}

const pkisn_revocation *
world_revocation(const action *a, int64_t from)
{
	size_t index = 0;

	while (index < TIMES && time_at(index) != from)
		index++;
	must(index < TIMES);
	return world.revocations[a - world_actions][index];
}

const pkisn_spared_list *
world_list(const action *a)
{
	return &world.lists[world_certs[a->cert].key][a->spares].list;
}

const pkisn_spared_part *
world_list_part(const action *a)
{
	return &world.lists[world_certs[a->cert].key][a->spares].part;
}

void
world_print_action(const action *a)
{
	static const char *const actors[] = {"honest", "stranger", "thief of A", "thief of P",
	    "thief of C", "thief of C1's revocation key", "thief of the site's key"};
	static const char *const kinds[] = {
	    "logs", "lets expire", "revokes", "retires", "cuts off", "overrules and cuts off"};
	static const char *const lists[] = {
	    "", ", sparing all honest work", ", sparing honest revocations"};

	printf("%s: %s %s", actors[a->by], kinds[a->what], world_certs[a->cert].name);
	if (a->what >= REVOKE_LEAF)
		printf(" as %s%s%.*s%s", pkisn_authority_name(a->authority),
		    a->authority == PKISN_BY_ISSUER ? " " : "", a->authority == PKISN_BY_ISSUER,
		    &"ABPC"[a->issuer], lists[a->spares]);
}
