#include <sodium.h>

#include "ledger/tcrl_body.h"
#include "tests/support/test_log.h"

static pkisn_error error;

void
test_log_begin(test_log *w)
{
	pkisn_parsed_entry initial = {.entry.time = T0};
	pkisn_key *vendor = NULL;
	pkisn_log_key key;

	must(sodium_init() >= 0);
	*w = (test_log){
	    .log_key = keypair_new("ED25519"), .vendor = keypair_new("ED25519"), .next = T0};
	pkisn_cache_init(&w->cache);
	initial.entry.data = pkisn_buf_span(&w->vendor.signer->key->spki);
	must_work(pkisn_log_key_make("test.example/log", w->log_key.signer->key, &key, &error) &&
	        pkisn_ledger_open(&w->ledger, ":memory:", PKISN_STORE_CREATE, &key, &error) &&
	        pkisn_key_from_pkey(w->vendor.pkey, &initial.vendor, &error) &&
	        pkisn_ledger_add(&w->ledger, &initial, &error) &&
	        pkisn_key_from_pkey(w->vendor.pkey, &vendor, &error) &&
	        pkisn_verifier_make(&key, vendor, &w->verifier, &error),
	    &error);
}

void
test_log_end(test_log *w)
{
	pkisn_verifier_free(w->verifier);
	pkisn_cache_free(&w->cache);
	pkisn_ledger_close(&w->ledger);
	keypair_free(&w->vendor);
	keypair_free(&w->log_key);
}

void
test_log_accept(test_log *w, pkisn_cert *root)
{
	pkisn_parsed_entry item = pkisn_parsed_entry_from_cert(root, 0, w->next);

	must_work(pkisn_ledger_add(&w->ledger, &item, &error) &&
	        pkisn_verifier_add_root(w->verifier, pkisn_buf_span(&root->der), &error),
	    &error);
	pkisn_parsed_entry_free(&item);
}

static bool
submit_body(test_log *w, pkisn_commitment_kind kind, const pkisn_buf *body, pkisn_commitment *out,
    pkisn_error *err)
{
	const pkisn_state *state = &w->ledger.state;
	pkisn_submission s = {.kind = kind};
	bool ok = pkisn_submission_read(&s, pkisn_buf_span(body), &w->cache, state, err) &&
	    (pkisn_submission_find(&s, state) ||
	        (pkisn_submission_admit(&s, state, w->next, err) &&
	            pkisn_submission_enter(&s, &w->ledger, w->next, err))) &&
	    pkisn_commitment_sign(&s.commitment, w->log_key.signer, err);

	*out = s.commitment;
	pkisn_submission_free(&s);
	return ok;
}

bool
test_log_submit(test_log *w, const pkisn_certs *chain, const pkisn_revocation *revocation,
    pkisn_commitment *out, pkisn_error *err)
{
	pkisn_buf body = {0};
	bool ok;

	if (revocation != NULL)
		pkisn_put_span(&body, pkisn_buf_span(&revocation->der));
	for (size_t i = 0; i < chain->count; i++)
		pkisn_put_span(&body, pkisn_buf_span(&chain->at[i]->der));
	ok = submit_body(w,
	    revocation != NULL ? PKISN_COMMITMENT_REVOCATION : PKISN_COMMITMENT_CHAIN, &body, out,
	    err);
	pkisn_buf_free(&body);
	return ok;
}

void
test_log_update(test_log *w, int64_t seconds)
{
	pkisn_ledger *ledger = &w->ledger;

	must_work(pkisn_ledger_update(ledger, w->next, &error) &&
	        pkisn_ledger_save(ledger, &error) &&
	        pkisn_checkpoint_sign(&ledger->tree.signed_root.checkpoint, &ledger->key,
	            w->log_key.signer, &error),
	    &error);
	w->next += seconds;
}

void
test_log_proof(test_log *w, const pkisn_commitment *commitment, bool pending, pkisn_buf *out)
{
	pkisn_query query = pkisn_query_of(commitment);

	pkisn_buf_free(out);
	must_work(pkisn_state_prove(&w->ledger.state, &w->ledger.tree.signed_root, &query,
	              pending ? w->log_key.signer : NULL, UINT64_MAX, out, &error),
	    &error);
}

void
test_log_staple(test_log *w, const pkisn_commitment *chain, bool with_proof, bool pending,
    pkisn_buf *out)
{
	pkisn_buf proof = {0};

	test_log_proof(w, chain, pending, &proof);
	pkisn_buf_free(out);
	pkisn_put_staple(out,
	    &(pkisn_staple){.commitment = *chain,
	        .has_proof = with_proof,
	        .proof.bytes = pkisn_buf_span(&proof)});
	pkisn_buf_free(&proof);
}

void
test_log_tcrl(test_log *w, pkisn_buf *out)
{
	int64_t time = w->ledger.state.due.time;
	pkisn_buf body = {0}, header = {0};
	pkisn_tcrl tcrl = {0};

	must_work(pkisn_tcrl_body_build(&w->ledger.state, time, &body, &error) &&
	        pkisn_tcrl_sign(&w->ledger.key, time, pkisn_buf_span(&body), w->vendor.signer,
	            &header, &error) &&
	        submit_body(w, PKISN_COMMITMENT_TCRL, &header, &tcrl.commitment, &error),
	    &error);
	tcrl.header.bytes = pkisn_buf_span(&header);
	tcrl.body = pkisn_buf_span(&body);
	pkisn_buf_free(out);
	pkisn_put_tcrl(out, &tcrl);
	pkisn_buf_free(&header);
	pkisn_buf_free(&body);
}

pkisn_verdict
test_log_verify(const test_log *w, const pkisn_certs *chain, const pkisn_buf *staple, int64_t now,
    pkisn_error *err)
{
	pkisn_span der[PKISN_CHAIN_MAX];
	pkisn_verdict verdict;
	bool valid;

	for (size_t i = 0; i < chain->count; i++)
		der[i] = pkisn_buf_span(&chain->at[i]->der);
	valid = pkisn_verify(w->verifier, der, chain->count, pkisn_buf_span(staple),
	    pkisn_cert_site(chain->at[0]).text, now, &verdict, err);
	must(valid == (verdict.reason == PKISN_VALID));
	return verdict;
}
