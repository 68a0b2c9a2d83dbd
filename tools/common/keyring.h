/* A program's way to its private key, in a file or in a token, and to the secrets that open it. */
#ifndef COMMON_KEYRING_H
#define COMMON_KEYRING_H

#include "hsm/hsm.h"
#include "tools/common/passphrase.h"
#include "tools/common/tool.h"

typedef struct {
	tool *tool;
	tool_option options[5];
	bool last_pin_try;
	hsm_access access;
	pkisn_loader loader; /* asks for passphrases, and notes each input in the report */
	passphrase passphrase;

	hsm_token *token;   /* or NULL */
	hsm_key *token_key; /* or NULL */
	pkisn_signer *signer;
} keyring;

/* Prepares the keyring and its table of options. */
void keyring_init(keyring *k, tool *t);

PKISN_CHECK bool keyring_require_uri(const keyring *k, const char *key);

PKISN_CHECK bool keyring_open_token(keyring *k, const char *uri);

/* Logs in to the token of a URI, which must give a label that is free. */
PKISN_CHECK bool keyring_open_for_creation(keyring *k, const char *uri);

/* Gets the signer for a file name or a URI. */
PKISN_CHECK bool keyring_open(keyring *k, const char *key);

/* The same, for a key that may belong to something at hand. */
PKISN_CHECK bool keyring_open_with(keyring *k, const char *key, const hsm_hints *hints);

/* Takes over a key that was just made in the token. */
void keyring_adopt(keyring *k, hsm_key *key);

/* Reports where the key is. */
void keyring_report(const keyring *k, const char *key);
void keyring_report_token(const keyring *k);

void keyring_close(keyring *k);

#endif
