#include <sodium.h>

#include "export/tcrl_body.h"
#include "revocation/export.h"
#include "state/proof.h"
#include "state/revtree.h"
#include "tests/support/test_log.h"
#include "tree/spared_file.h"

static pkisn_error error;

void
test_log_begin_with(test_log *w, const keypair *vendor_key)
{
	pkisn_key *vendor = NULL;
	pkisn_log_key key;

	must(sodium_init() >= 0);
	*w = (test_log){
	    .log_key = keypair_new("ED25519"), .vendor = keypair_share(vendor_key), .next = T0};
	pkisn_cache_init(&w->cache);
	must_work(pkisn_log_key_make("test.example/log", w->log_key.signer->key, &key, &error) &&
	        pkisn_ledger_open(&w->ledger, ":memory:", PKISN_STORE_CREATE, &key, &error) &&
	        pkisn_ledger_set_rules(&w->ledger, PKISN_RULES, w->vendor.signer->key, T0,
	            &error) &&
	        pkisn_key_from_pkey(w->vendor.pkey, &vendor, &error) &&
	        pkisn_verifier_make(&key, vendor, &w->verifier, &error),
	    &error);
}

void
test_log_begin(test_log *w)
{
	keypair vendor = keypair_new("ED25519");

	test_log_begin_with(w, &vendor);
	keypair_free(&vendor);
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
submit_body(test_log *w, pkisn_submission s, const pkisn_buf *body, pkisn_commitment *out,
    pkisn_error *err)
{
	const pkisn_state *state = w->ledger.state;
	bool ok = pkisn_submission_read(&s, pkisn_buf_span(body), &w->cache, state, NULL, err) &&
	    (pkisn_submission_find(&s, state) ||
	        pkisn_submission_enter(&s, &w->ledger, w->next, err)) &&
	    (s.only_spared || pkisn_commitment_sign(&s.commitment, w->log_key.signer, err));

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
	    (pkisn_submission){
	        .kind = revocation != NULL ? PKISN_COMMITMENT_REVOCATION : PKISN_COMMITMENT_CHAIN},
	    &body, out, err);
	pkisn_buf_free(&body);
	return ok;
}

bool
test_log_submit_sparing(test_log *w, const pkisn_certs *chain, const pkisn_revocation *revocation,
    const pkisn_spared_list *list, pkisn_commitment *out, pkisn_error *err)
{
	bool ok = true;

	for (size_t i = 0; ok && i < list->part_count; i++) {
		pkisn_buf body = {0};

		pkisn_put_export(&body, revocation, pkisn_buf_span(&chain->at[0]->der),
		    chain->at + 1, chain->count - 1);
		pkisn_put_spared_pem(&body, list, i, 1);
		ok = submit_body(w,
		    (pkisn_submission){.kind = PKISN_COMMITMENT_REVOCATION, .only_spared = true},
		    &body, out, err);
		pkisn_buf_free(&body);
	}
	return ok && test_log_submit(w, chain, revocation, out, err);
}

/* A digest of the proofs of the first nodes that the RevTree has. */
static pkisn_hash
some_proofs(const pkisn_state *state, const pkisn_signed_root *root)
{
	pkisn_buf proofs = {0};
	pkisn_hash digest;

	for (pkisn_node_no node = {0};
	     node.n < pkisn_state_counts_hashed(state).nodes && node.n < 32; node.n++) {
		pkisn_commitment commitment = pkisn_state_commitment(state, node);
		pkisn_query query = pkisn_query_of(&commitment);

		must_work(pkisn_state_prove(state, root, &query, NULL, 0, &proofs, &error), &error);
	}
	digest = pkisn_sha256(pkisn_buf_span(&proofs));
	pkisn_buf_free(&proofs);
	return digest;
}

/* Every test thus checks that an update changes no proof until it is published. */
void
test_log_update(test_log *w, int64_t seconds)
{
	pkisn_ledger *ledger = &w->ledger;
	pkisn_signed_root published = ledger->tree.signed_root;
	pkisn_hash before = some_proofs(ledger->state, &published), after;

	must_work(pkisn_ledger_update(ledger, w->next, &error), &error);
	after = some_proofs(ledger->state, &published);
	must(pkisn_hash_equal(&before, &after));
	must_work(pkisn_ledger_save(ledger, &error) &&
	        pkisn_state_hash(ledger->state, &after, &error) &&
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
	must_work(pkisn_state_prove(w->ledger.state, &w->ledger.tree.signed_root, &query,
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
	int64_t time = pkisn_state_update_time(w->ledger.state);
	pkisn_buf body = {0}, header = {0};
	pkisn_tcrl tcrl = {0};
	unsigned encoding;

	must_work(pkisn_tcrl_body_build(w->ledger.state, time, w->filters_tcrl, &body, &encoding,
	              &error) &&
	        pkisn_tcrl_sign(&w->ledger.key, time, encoding, pkisn_buf_span(&body),
	            w->vendor.signer, &header, &error) &&
	        submit_body(w, (pkisn_submission){.kind = PKISN_COMMITMENT_TCRL}, &header,
	            &tcrl.commitment, &error),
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
