#include "tools/offline/common/revoker.h"

#define EXPORT_SIZE_GUESS 16384
#define SPARED_ID_SIZE_GUESS 45

bool
revoker_prepare(revoker *r)
{
	ceremony *c = &r->ceremony;
	bool ok;

	if (!r->vendor && !tool_is_typed(&c->tool, r->vendor_key_path))
		r->vendor_key_path = NULL;
	ok = (r->vendor || r->vendor_key_path == NULL ||
	         tool_misuse(&c->tool, "--vendor-key goes with --vendor")) &&
	    (r->crl_reason_text == NULL ||
	        pkisn_crl_reason_parse(r->crl_reason_text, &r->crl_reason, &c->tool.error)) &&
	    ceremony_reserve(c, r->out, EXPORT_SIZE_GUESS + r->spared.count * SPARED_ID_SIZE_GUESS);

	for (size_t i = 0; ok && i < r->chain_paths.count; i++)
		ok = pkisn_load_certs(&c->keys.loader, r->chain_paths.at[i], &r->pool,
		    &c->tool.error);
	return ok;
}

bool
revoker_open_key(revoker *r)
{
	keyring *keys = &r->ceremony.keys;
	pkisn_error *err = &r->ceremony.tool.error;
	pkisn_key *vendor = NULL;
	bool ok = r->vendor_key_path == NULL ||
	    pkisn_load_public_key(&keys->loader, r->vendor_key_path, &vendor, err);

	ok = ok &&
	    keyring_open_with(keys, r->key, &(hsm_hints){.certs = &r->pool, .key = vendor}) &&
	    (vendor == NULL || pkisn_hash_equal(&vendor->id, &keys->signer->key->id) ||
	        pkisn_fail(err, PKISN_REFUSED, "the key is not the vendor's key in %s",
	            r->vendor_key_path));

	pkisn_key_free(vendor);
	return ok;
}

bool
revoker_set_target(revoker *r, pkisn_cert *target, int64_t from)
{
	pkisn_error *err = &r->ceremony.tool.error;
	const char *problem;

	pkisn_certs_free(&r->chain);
	if (!pkisn_chain_build(target, &r->pool, &r->chain, err) ||
	    !pkisn_policy_authorize(&r->chain, r->ceremony.keys.signer, r->vendor,
	        &r->authorization, err))
		return false;
	r->claim = pkisn_policy_claim(target, &r->authorization, r->crl_reason, from);
	problem = pkisn_terms_problem(&r->claim, &r->terms);
	return problem == NULL || pkisn_fail(err, PKISN_REFUSED, "%s", problem);
}

bool
revoker_decide(revoker *r, bool ca, int64_t from)
{
	keyring *keys = &r->ceremony.keys;
	pkisn_error *err = &r->ceremony.tool.error;
	pkisn_certs file = {0};
	pkisn_cert *target;
	/* What can be refused without the key is refused before anyone types a PIN. */
	bool ok = pkisn_load_certs(&keys->loader, r->cert_path, &file, err) &&
	    (file.count > 1 || pkisn_policy_check_target(file.at[0], ca, err)) &&
	    pkisn_certs_add_all(&r->pool, &file, err) && revoker_open_key(r) &&
	    pkisn_policy_pick(&file, r->cert_path, &r->pool, keys->signer, ca, &target, err) &&
	    pkisn_policy_check_target(target, ca, err) && revoker_set_target(r, target, from);

	pkisn_certs_free(&file);
	return ok;
}

void
revoker_report(revoker *r)
{
	report *out = &r->ceremony.tool.report;
	pkisn_hash fingerprint = pkisn_cert_fingerprint(r->chain.at[0]);

	report_cert(out, r->chain.at[0]);
	report_spoken(out, "fingerprint", "Fingerprint", &fingerprint);
	report_claim(out, &r->claim, &r->terms);
	if (r->authorization.authority == PKISN_BY_ISSUER)
		report_text(out, "signing_ca", "Signing CA", "%s",
		    pkisn_cert_name(r->authorization.holder).text);
	keyring_report(&r->ceremony.keys, r->key);
	report_text(out, "out", "Output", "%s", r->out);
	if (r->chain.count == 1 && !pkisn_cert_self_signed(r->chain.at[0]))
		report_note(out,
		    "Unless the log has this certificate, add its issuer's with --chain.");
}

bool
revoker_sign(revoker *r)
{
	return pkisn_revocation_sign(&r->claim, &r->terms, r->ceremony.keys.signer,
	    r->authorization.key, &r->revocation, &r->ceremony.tool.error);
}

void
revoker_advise_submission(revoker *r)
{
	report_say(&r->ceremony.tool.report,
	    "Nothing is revoked until a log has the file. Take it to a networked machine and run: "
	    "pkisn-submit --log URL --log-key VKEY --wait FILE");
}

bool
revoker_export(revoker *r)
{
	ceremony *c = &r->ceremony;
	pkisn_buf file = {0};
	bool ok;

	pkisn_put_export(&file, r->revocation, pkisn_buf_span(&r->chain.at[0]->der),
	    r->chain.at + 1, r->chain.count - 1);
	pkisn_put_spared_pem(&file, &r->spared, 0, SIZE_MAX);
	ok = pkisn_revocation_verify(r->revocation, r->chain.at, r->chain.count,
	         c->keys.signer->key, &c->tool.error) &&
	    ceremony_write(c, r->out, &file, 0);
	if (ok) {
		report_say(&c->tool.report, "Wrote %s.", r->out);
		report_spoken(&c->tool.report, "revocation_id", "Revocation id",
		    &r->revocation->id);
		revoker_advise_submission(r);
	}
	pkisn_buf_free(&file);
	return ok;
}

int
revoker_end(revoker *r, bool ok)
{
	pkisn_revocation_free(r->revocation);
	pkisn_spared_free(&r->spared);
	pkisn_certs_free(&r->chain);
	pkisn_certs_free(&r->pool);
	return ceremony_end(&r->ceremony, ok);
}
