/*
 * A small PKI, and all that can happen in it.
 *
 * The root A has a parent CA P, which has a child CA C. The root B is a stranger. In a
 * certificate's name, 0 is the first, 1 a renewal with a new revocation key, X the stranger's
 * cross-certificate, and T a thief's.
 */
#ifndef PROVE_WORLD_H
#define PROVE_WORLD_H

#include "tests/support/pki.h"
#include "tree/spared.h"

#define WORLD_STEP 10
#define WORLD_STEPS_MAX 24
#define WORLD_EXPIRY (T0 + 1000) /* of P0 */
#define WORLD_FUTURE (T0 + 1500)
#define WORLD_LEAP 2000 /* which passes both */

typedef enum {
	KEY_A,
	KEY_B,
	KEY_P,
	KEY_C,
	KEY_SITE,
	KEYS
} key_name;

typedef enum {
	A0,
	A1,
	B0,
	P0,
	P1,
	PX,
	PT,
	PC, /* C's key certifies its own parent */
	C0,
	C1,
	CX,
	CT,
	CR, /* a thief copies the revocation key of C1 */
	CC, /* C's key certifies itself */
	SITE,
	LATE_SITE,
	PARENTS_SITE,
	FORGED_BY_A,
	FORGED_BY_P,
	FORGED_BY_C,
	CERTS
} cert_name;

/* One history has at most one thief. */
typedef enum {
	HONEST,
	STRANGER,
	THIEF_OF_A,
	THIEF_OF_P,
	THIEF_OF_C,
	THIEF_OF_RK,
	THIEF_OF_SITE
} actor;

typedef struct {
	const char *name;
	key_name key, issuer;
	bool has_revocation_key;
	actor by;
} cert_facts;

typedef enum {
	LOG,
	WAIT_FOR_EXPIRY,
	REVOKE_LEAF,
	RETIRE,
	COMPROMISE,
	OVERRULE
} action_kind;

/* FROM_THEFT is the thief's first step or, with no thief so far, the step before this one. */
typedef enum {
	FROM_ZERO,
	FROM_THEFT,
	FROM_NOW,
	FROM_FUTURE
} moment;

typedef enum {
	SPARE_NOTHING,
	SPARE_ALL_HONEST,
	SPARE_HONEST_REVOCATIONS,
	SPARINGS
} sparing;

typedef struct {
	actor by;
	action_kind what;
	cert_name cert;
	pkisn_authority authority;
	key_name issuer; /* who signs, for PKISN_BY_ISSUER */
	moment from;
	sparing spares;
} action;

extern const cert_facts world_certs[CERTS];
extern const action world_actions[];
extern const size_t world_action_count;

/* Makes the keys, and signs every certificate and revocation. */
void world_begin(void);
void world_end(void);

const keypair *world_vendor(void);
pkisn_cert *world_cert(cert_name name);
const pkisn_revocation *world_revocation(const action *a, int64_t from);

/* An empty one for SPARE_NOTHING. */
const pkisn_spared_list *world_list(const action *a);
const pkisn_spared_part *world_list_part(const action *a);

bool world_is_root(cert_name name);
bool world_is_ca(cert_name name);
void world_print_action(const action *a);

#endif
