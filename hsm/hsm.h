/* Keys in PKCS#11 tokens. Nothing outside this folder sees a Cryptoki type. */
#ifndef HSM_HSM_H
#define HSM_HSM_H

#include "revocation/message.h"
#include "x509/chain.h"

typedef struct hsm_token hsm_token;
typedef struct hsm_key hsm_key;

/* How to reach a token, and the person at it. It must outlive the token. */
typedef struct {
	const char *module, *pin_file; /* or NULL */
	bool (*ask_pin)(void *arg, const char *token, pkisn_buf *pin, pkisn_error *err);
	bool (*allow_last_try)(void *arg, const char *token, pkisn_error *err);
	void (*prompt)(void *arg, const char *text); /* something to do now, at a PIN pad */
	void (*warn)(void *arg, const char *text);   /* something that the token could not do */
	void *arg;
	bool reconnects; /* for a server: a signature that fails is tried again in a new session */
} hsm_access;

/* Where a key came from. Tokens store these letters. */
typedef enum {
	HSM_ORIGIN_UNKNOWN = 0,
	HSM_ORIGIN_TOKEN = 'G',
	HSM_ORIGIN_EXTRACTABLE = 'X', /* generated in the token, which may wrap it */
	HSM_ORIGIN_BACKED_UP = 'B',
	HSM_ORIGIN_RESTORED = 'R'
} hsm_origin;

bool hsm_origin_is_import(hsm_origin origin);

bool hsm_is_uri(const char *text);

/* Finds the one token that an RFC 7512 URI names. */
PKISN_CHECK bool hsm_open(const char *uri, const hsm_access *access, hsm_token **out,
    pkisn_error *err);

/* Makes one attempt, and never a second. */
PKISN_CHECK bool hsm_login(hsm_token *token, pkisn_error *err);

/* Free the token's keys first. */
void hsm_close(hsm_token *token);

const char *hsm_token_label(const hsm_token *token);
const char *hsm_token_serial(const hsm_token *token);
const char *hsm_token_model(const hsm_token *token);

/* The URI's object label, or "". */
const char *hsm_wanted_label(const hsm_token *token);

/* Where a key's public half may be, if its token does not tell. Either may be NULL. */
typedef struct {
	const pkisn_certs *certs;
	const pkisn_key *key;
	bool signs_nothing; /* to find out */
} hsm_hints;

/* Finds the one private key that the URI names. Freeing its signer frees the key. */
PKISN_CHECK bool hsm_key_find(hsm_token *token, const hsm_hints *hints, hsm_key **out,
    pkisn_error *err);
pkisn_signer *hsm_key_signer(hsm_key *key);
hsm_origin hsm_key_origin(const hsm_key *key);
const char *hsm_key_label(const hsm_key *key);

/* A URI that names this key alone, with no PIN in it. */
const char *hsm_key_uri(const hsm_key *key);

/* The same URI, with the PIN file that was used as its pin-source: one to keep for a server. */
void hsm_put_persistent_uri(pkisn_buf *out, const hsm_key *key);

/* Has the token begin a signature, and abandons it. */
PKISN_CHECK bool hsm_key_check_signing(const hsm_key *key, pkisn_error *err);

/* Reads back that the key is private, sensitive, able to sign, and extractable only by choice. */
PKISN_CHECK bool hsm_key_check_sealed(const hsm_key *key, pkisn_error *err);

typedef struct {
	const pkisn_algorithm *algorithm;
	pkisn_role role;
	hsm_origin origin;
	EVP_PKEY *secret; /* to import; NULL has the token generate the key */
} hsm_key_order;

/* Checks that the URI's label and id are free. */
PKISN_CHECK bool hsm_check_name_free(const hsm_token *token, pkisn_error *err);

/* The same, and that the token offers the algorithm. */
PKISN_CHECK bool hsm_key_check_order(hsm_token *token, const hsm_key_order *order,
    pkisn_error *err);

/* Gives a key that is checked and proven, or leaves none in the token. */
PKISN_CHECK bool hsm_key_create(hsm_token *token, const hsm_key_order *order, hsm_key **out,
    pkisn_error *err);

/*
 * Makes and tests such a key under a throwaway label, and removes it. Appends a line for each thing
 * that the token would not do.
 */
PKISN_CHECK bool hsm_key_try(hsm_token *token, const hsm_key_order *order, pkisn_buf *remarks,
    pkisn_error *err);

/* Undoes hsm_key_create() after the failure in err, and adds to err if it cannot. */
void hsm_key_withdraw(hsm_key *key, pkisn_error *err);

/* Whether a key that was to be taken back may still be in the token. */
bool hsm_key_may_remain(const hsm_token *token);

/* What a revocation key has signed, as its token remembers. */
typedef struct {
	bool keeps_no_records;    /* the token took no trial record */
	uint32_t count;           /* 0 if nothing */
	pkisn_revocation *latest; /* NULL if nothing, or if its record is unreadable */
	int64_t signed_at;
} hsm_use;

/* Stores a trial record, finds it, and removes it. */
bool hsm_keeps_records(const hsm_token *token);

PKISN_CHECK bool hsm_use_read(const hsm_key *key, hsm_use *out, pkisn_error *err);

/*
 * Records a signature that follows the use that was read. *kept is false if this token stores no
 * such records. Fails if another process got there first.
 */
PKISN_CHECK bool hsm_use_record(const hsm_key *key, const hsm_use *before,
    const pkisn_revocation *revocation, int64_t now, bool *kept, pkisn_error *err);

#endif
