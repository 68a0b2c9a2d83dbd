#include "tools/common/keyring.h"
#include "tools/common/prompt.h"

static bool
ask_pin(void *arg, const char *token, pkisn_buf *pin, pkisn_error *err)
{
	(void)arg;
	if (!prompt_possible())
		return pkisn_fail(err, PKISN_USAGE,
		    "token \"%s\" needs its PIN and there is no terminal; give --pin-file", token);
	return prompt_secret("PIN", token, pin, err);
}

/* --yes is not consent to this: scripts carry it, and a script is what locks tokens. */
static bool
allow_last_try(void *arg, const char *token, pkisn_error *err)
{
	keyring *k = arg;

	if (!k->last_pin_try && !prompt_possible())
		return pkisn_fail(err, PKISN_TOKEN,
		    "token \"%s\": this is the last try before the PIN locks, so none was made; "
		    "check the PIN, then give --last-pin-try",
		    token);
	tool_warn(k->tool, "token \"%s\": this is the last try; a wrong PIN will lock it", token);
	if (k->last_pin_try || prompt_word("last try", err))
		return true;
	err->status = PKISN_TOKEN;
	return false;
}

static void
show_prompt(void *arg, const char *text)
{
	(void)arg;
	prompt_show(text);
	prompt_show("\n");
}

static void
warn(void *arg, const char *text)
{
	tool_warn(((keyring *)arg)->tool, "%s", text);
}

static bool
ask_passphrase(void *arg, const char *path, pkisn_buf *out, pkisn_error *err)
{
	return passphrase_ask(&((keyring *)arg)->passphrase, path, out, err);
}

static void
note_input(void *arg, const char *path, const pkisn_hash *digest)
{
	report_append(&((keyring *)arg)->tool->report, "inputs",
	    json_pack("{s:o,s:s}", "file", report_string(path), "sha256",
	        pkisn_hash_hex(digest).text));
}

void
keyring_init(keyring *k, tool *t)
{
	*k = (keyring){
	    .tool = t,
	    .options =
	        {
	            {"module", "PATH", "the PKCS#11 module", .text = &k->access.module},
	            {"pin-file", "FILE", "read the token's PIN from this file",
	                .text = &k->access.pin_file},
	            {"last-pin-try", NULL, "consent to the try that could lock the PIN",
	                .flag = &k->last_pin_try, .consent = true},
	            PASSPHRASE_OPTION(&k->passphrase),
	        },
	    .access = {.ask_pin = ask_pin,
	        .allow_last_try = allow_last_try,
	        .prompt = show_prompt,
	        .warn = warn,
	        .arg = k},
	    .loader = {ask_passphrase, note_input, k},
	};
}

bool
keyring_require_uri(const keyring *k, const char *key)
{
	return hsm_is_uri(key) ||
	    tool_misuse(k->tool, "--key must name a token, like 'pkcs11:token=NAME;object=LABEL'");
}

static bool
find_token(keyring *k, const char *uri)
{
	report *r = &k->tool->report;
	if (!hsm_open(uri, &k->access, &k->token, &k->tool->error))
		return false;
	report_text(r, "token", NULL, "%s", hsm_token_label(k->token));
	report_text(r, "token_serial", NULL, "%s", hsm_token_serial(k->token));
	return true;
}

bool
keyring_open_token(keyring *k, const char *uri)
{
	return find_token(k, uri) && hsm_login(k->token, &k->tool->error);
}

bool
keyring_open_for_creation(keyring *k, const char *uri)
{
	return keyring_require_uri(k, uri) && find_token(k, uri) &&
	    (hsm_wanted_label(k->token)[0] != '\0' ||
	        tool_misuse(k->tool,
	            "the URI must give the new key a label, as in ';object=LABEL'; mind the quotes "
	            "around it")) &&
	    hsm_login(k->token, &k->tool->error) && hsm_check_name_free(k->token, &k->tool->error);
}

void
keyring_adopt(keyring *k, hsm_key *key)
{
	k->token_key = key;
	k->signer = hsm_key_signer(key);
	report_text(&k->tool->report, "uri", NULL, "%s", hsm_key_uri(key));
}

bool
keyring_open_with(keyring *k, const char *key, const hsm_hints *hints)
{
	hsm_key *found;

	if (!hsm_is_uri(key) && key[pkisn_text_find_pin(key)] != '\0')
		return keyring_require_uri(k, key); /* a mistyped one, and no name to repeat */
	if (!hsm_is_uri(key))
		return pkisn_load_private_key(&k->loader, key, &k->signer, &k->tool->error);
	if (!keyring_open_token(k, key) || !hsm_key_find(k->token, hints, &found, &k->tool->error))
		return false;
	keyring_adopt(k, found);
	return true;
}

bool
keyring_open(keyring *k, const char *key)
{
	return keyring_open_with(k, key, &(hsm_hints){0});
}

void
keyring_report_token(const keyring *k)
{
	report_text(&k->tool->report, NULL, "Token", "%s (%s, serial %s)",
	    hsm_token_label(k->token), hsm_token_model(k->token), hsm_token_serial(k->token));
}

void
keyring_report(const keyring *k, const char *key)
{
	report *r = &k->tool->report;

	if (k->token_key == NULL)
		report_text(r, "key_file", NULL, "%s", key);
	report_text(r, NULL, "Private key", "%s (%s)",
	    k->token_key != NULL ? hsm_key_label(k->token_key) : key,
	    pkisn_key_describe(k->signer->key).text);
	if (k->token != NULL)
		keyring_report_token(k);
}

void
keyring_close(keyring *k)
{
	pkisn_signer_free(k->signer);
	hsm_close(k->token);
	passphrase_free(&k->passphrase);
	k->signer = NULL;
	k->token_key = NULL;
	k->token = NULL;
}
