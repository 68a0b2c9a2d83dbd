/* The parsers for a key's URI, a module's description, and what a token holds. */
#include <string.h>

#include "hsm/internal.h"
#include "revocation/message.h"
#include "tests/fuzz/targets.h"
#include "tests/support/pki.h"

static pkisn_error err;

/* A URI that we print names the same key when it is pasted back. */
static void
try_uri(pkisn_span input)
{
	pkisn_buf text = {0}, printed = {0};
	P11KitUri *uri = NULL, *again = NULL;

	pkisn_put_span(&text, input);
	if (hsm_uri_parse(pkisn_buf_text(&text), &uri, &err)) {
		pkisn_span label = hsm_uri_attribute(uri, CKA_LABEL);
		pkisn_span id = hsm_uri_attribute(uri, CKA_ID);

		hsm_put_uri(&printed, p11_kit_uri_get_token_info(uri), NULL, label, id);
		must_work(hsm_uri_parse(pkisn_buf_text(&printed), &again, &err), &err);
		must(pkisn_span_equal(hsm_uri_attribute(again, CKA_LABEL), label) &&
		    pkisn_span_equal(hsm_uri_attribute(again, CKA_ID), id));
	}
	hsm_uri_free(again);
	hsm_uri_free(uri);
	pkisn_buf_free(&printed);
	pkisn_buf_free(&text);
}

static void
try_module_config(pkisn_span input)
{
	pkisn_buf module = {0}, arguments = {0};

	hsm_module_config_parse(input, &module, &arguments);
	must(strchr(pkisn_buf_text(&module), '\n') == NULL &&
	    strchr(pkisn_buf_text(&arguments), '\n') == NULL);
	pkisn_buf_free(&arguments);
	pkisn_buf_free(&module);
}

/* The input is the curve after its length, then the point. */
static void
try_point(pkisn_span input)
{
	pkisn_reader reader = {.rest = input};
	pkisn_span params = pkisn_get_vector(&reader, 1);
	pkisn_key *key = NULL;

	if (hsm_point_parse(params, reader.rest, &key, &err))
		must(key->pkey != NULL && hsm_key_type(key->type) != CKK_RSA);
	pkisn_key_free(key);
}

static void
fuzz_tokens(pkisn_span input)
{
	uint32_t highest = 0;
	hsm_key key = {0};
	hsm_use use = {0};

	try_uri(input);
	try_module_config(input);
	try_point(input);
	if (hsm_role_tag_parse(input, &key))
		must(pkisn_role_name(key.signer.role) != NULL);
	if (hsm_use_parse(input, &highest, &use))
		must((use.latest != NULL) == (highest > 0));
	pkisn_revocation_free(use.latest);
}

const fuzz_target token_targets[] = {{"tokens", fuzz_tokens}, {0}};
