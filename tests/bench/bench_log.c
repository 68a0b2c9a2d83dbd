#include <inttypes.h>

#include <sodium.h>

#include "base/parallel.h"
#include "base/time.h"
#include "input/load.h"
#include "log/create.h"
#include "log/load.h"
#include "log/publish.h"
#include "tests/bench/bench_log.h"

static pkisn_error error;

static pkisn_cert *
make_ca(const bench_log *s, const char *name, const keypair *key, int64_t time)
{
	return cert_forge(&(cert_order){.name = name,
	    .key = key,
	    .ca = true,
	    .issuer = s->root,
	    .issuer_key = &s->root_key,
	    .not_before = time,
	    .not_after = time + 9000 * PKISN_DAY});
}

static void
write_public_files(const bench_log *s, const char *folder)
{
	must_work(pkisn_file_write_pem(pkisn_file_in(folder, "ca.pem").text, "CERTIFICATE",
	              &s->ca->der, 0, &error) &&
	        pkisn_file_write_pem(pkisn_file_in(folder, "vendor.pub").text, "PUBLIC KEY",
	            &s->vendor.signer->key->spki, 0, &error),
	    &error);
}

void
bench_log_begin(bench_log *s, const char *folder, int64_t time)
{
	pkisn_certs roots = {&s->root, 1};
	pkisn_log_settings settings = {
	    .origin = "bench.example/log", .period = 60, .roots = &roots};
	pkisn_parsed_entry item;

	must(sodium_init() >= 0);
	*s = (bench_log){.vendor = keypair_new("ED25519"),
	    .root_key = keypair_new("P-256"),
	    .ca_key = keypair_new("P-256"),
	    .leaf_key = keypair_new("P-256"),
	    .next = time + 1};
	s->root = make_ca(s, "Root", &s->root_key, time);
	s->ca = make_ca(s, "CA", &s->ca_key, time);
	settings.vendor = s->vendor.signer->key;
	must_work(pkisn_log_create(folder, &settings, time, &error) &&
	        pkisn_load_private_key(NULL, pkisn_file_in(folder, "log.key").text, &s->log_key,
	            &error) &&
	        pkisn_log_open(&s->log, folder, NULL, PKISN_STORE_WRITE, &error) &&
	        pkisn_log_load(&s->log, s->log_key, &error),
	    &error);
	s->ca_entry = pkisn_state_size(s->log.ledger.state);
	item = pkisn_parsed_entry_from_cert(s->ca,
	    pkisn_state_node(s->log.ledger.state, (pkisn_node_no){0}).entry.n, s->next);
	must_work(pkisn_ledger_add(&s->log.ledger, &item, &error), &error);
	pkisn_parsed_entry_free(&item);
	write_public_files(s, folder);
}

void
bench_log_end(bench_log *s)
{
	pkisn_log_close(&s->log);
	pkisn_signer_free(s->log_key);
	pkisn_cert_free(s->ca);
	pkisn_cert_free(s->root);
	keypair_free(&s->vendor);
	keypair_free(&s->root_key);
	keypair_free(&s->ca_key);
	keypair_free(&s->leaf_key);
}

typedef struct {
	const bench_log *bench_log;
	leaf *leaves;
} forge_job;

static void
forge_one(void *arg, size_t index)
{
	const forge_job *w = arg;
	leaf *l = &w->leaves[index];
	char name[64];

	snprintf(name, sizeof(name), "site%" PRIu64 ".example", l->serial);
	cert_forge_der(&(cert_order){.name = name,
	                   .key = &w->bench_log->leaf_key,
	                   .issuer = w->bench_log->ca,
	                   .issuer_key = &w->bench_log->ca_key,
	                   .not_before = l->not_before,
	                   .not_after = l->not_after,
	                   .serial = l->serial},
	    &l->der);
}

void
bench_log_forge(const bench_log *s, leaf *leaves, size_t count)
{
	pkisn_parallel(count, forge_one, &(forge_job){s, leaves});
}

void
bench_log_add_leaf(bench_log *s, leaf *l)
{
	pkisn_parsed_entry item = {.entry = {.type = PKISN_ENTRY_CERT,
	                               .time = s->next,
	                               .link = s->ca_entry,
	                               .data = pkisn_buf_span(&l->der)},
	    .not_after = l->not_after};

	must(pkisn_cert_der_id(item.entry.data, &item.id));
	must_work(pkisn_ledger_add(&s->log.ledger, &item, &error), &error);
	pkisn_buf_free(&l->der);
}

bool
bench_log_revoke(bench_log *s, pkisn_node_no node)
{
	pkisn_node target = pkisn_state_node(s->log.ledger.state, node);
	pkisn_parsed_entry item = {
	    .entry = {.type = PKISN_ENTRY_REVOCATION, .time = s->next, .link = target.entry.n}};

	if (target.has_revocations || !pkisn_is_none(target.ca))
		return false;
	item.revocation = revocation_forge(&(pkisn_cert){.id = target.registration.id}, &s->ca_key,
	    PKISN_BY_ISSUER, 0);
	item.entry.data = pkisn_buf_span(&item.revocation->der);
	must_work(pkisn_ledger_add(&s->log.ledger, &item, &error), &error);
	pkisn_parsed_entry_free(&item);
	return true;
}

void
bench_log_update(bench_log *s, int64_t seconds)
{
	must_work(pkisn_ledger_update(&s->log.ledger, s->next, &error), &error);
	s->next += seconds;
}

void
bench_log_save(bench_log *s)
{
	must_work(pkisn_ledger_save(&s->log.ledger, &error) &&
	        pkisn_static_files_advance(&s->log.files, &s->log.ledger, NULL, &error),
	    &error);
}

void
bench_log_publish(bench_log *s)
{
	must_work(pkisn_log_finish_update(&s->log, &error), &error);
}
