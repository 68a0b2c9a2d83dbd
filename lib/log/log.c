/* A log's folder. */
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include <openssl/pem.h>

#include "ceremony/key_material.h"
#include "log/log.h"
#include "x509/load.h"

static void
prepare(pkisn_log *log, const char *folder)
{
	*log = (pkisn_log){.folder = folder,
	    .lock_fd = -1,
	    .view = {.lock = PKISN_VIEW_LOCK,
	        .key = &log->ledger.key,
	        .tree = &log->ledger.tree,
	        .ledger = &log->ledger},
	    .mutex = PTHREAD_MUTEX_INITIALIZER,
	    .work = PTHREAD_COND_INITIALIZER,
	    .progress = PTHREAD_COND_INITIALIZER};
	pkisn_cache_init(&log->cache);
}

void
pkisn_log_close(pkisn_log *log)
{
	pkisn_log_stop(log);
	pkisn_ledger_close(&log->ledger);
	pkisn_cache_free(&log->cache);
	pkisn_buf_free(&log->key_name);
	if (log->lock_fd >= 0)
		close(log->lock_fd);
}

static bool
check_is_log(const char *folder, pkisn_error *err)
{
	return (pkisn_file_exists(pkisn_file_in(folder, "log.vkey").text) &&
	           pkisn_file_exists(pkisn_file_in(folder, "log.db").text)) ||
	    pkisn_fail(err, PKISN_INPUT, "%s: holds no log; pkisn-log init makes one", folder);
}

bool
pkisn_log_open(pkisn_log *log, const char *folder, pkisn_store_mode mode, pkisn_error *err)
{
	pkisn_buf text = {0};
	uint64_t period = 0;
	bool ok;

	prepare(log, folder);
	ok = check_is_log(folder, err) && pkisn_folder_lock(folder, &log->lock_fd, err) &&
	    pkisn_ledger_open(&log->ledger, pkisn_file_in(folder, "log.db").text, mode, NULL,
	        err) &&
	    pkisn_store_get(log->ledger.store, "private-key", &log->key_name, err) &&
	    pkisn_store_get(log->ledger.store, "period", &text, err) &&
	    ((pkisn_text_number(pkisn_buf_span(&text), PKISN_PERIOD_MAX, &period) && period > 0) ||
	        pkisn_fail(err, PKISN_INPUT, "%s: the database has no period", folder));
	log->period = (int64_t)period;
	pkisn_buf_free(&text);
	return ok;
}

static bool
open_site(pkisn_log *log, pkisn_error *err)
{
	return pkisn_site_open(&log->site, pkisn_file_in(log->folder, "public").text, &log->ledger,
	    err);
}

bool
pkisn_log_load(pkisn_log *log, pkisn_signer *signer, pkisn_error *err)
{
	const pkisn_log_key *key = &log->ledger.key;

	if (!pkisn_span_equal(signer->key->bits, (pkisn_span){key->public, sizeof(key->public)}))
		return pkisn_fail(err, PKISN_REFUSED, "the private key is not that of the log %s",
		    key->name);
	log->view.signer = signer;
	return pkisn_ledger_load(&log->ledger, err) && open_site(log, err) &&
	    (log->ledger.tree.update_count > 0 ||
	        pkisn_fail(err, PKISN_INPUT, "%s: the database is empty", log->folder));
}

bool
pkisn_log_check(pkisn_log *log, pkisn_error *err)
{
	return pkisn_ledger_audit(&log->ledger, err) && open_site(log, err) &&
	    pkisn_site_check(&log->site, &log->ledger, err);
}

bool
pkisn_log_finish_update(pkisn_log *log, pkisn_error *err)
{
	pkisn_timetree *tree = &log->ledger.tree;

	if (!tree->head_signed)
		tree->head_signed = pkisn_ledger_save(&log->ledger, err) &&
		    pkisn_checkpoint_sign(&tree->head.checkpoint, &log->ledger.key,
		        log->view.signer, err) &&
		    pkisn_site_publish(&log->site, &log->ledger, err);
	return tree->head_signed;
}

static bool
check_roots(const pkisn_certs *roots, pkisn_error *err)
{
	for (size_t i = 0; i < roots->count; i++)
		if (!pkisn_admit_root(&(pkisn_admission){.state = &(pkisn_state){0}}, roots->at[i],
		        err))
			return false;
	return true;
}

static bool
write_roots(const char *folder, const pkisn_certs *roots, pkisn_error *err)
{
	pkisn_buf pem = {0};
	bool ok;

	for (size_t i = 0; i < roots->count; i++)
		pkisn_put_cert_pem(&pem, pkisn_buf_span(&roots->at[i]->der));
	ok = pkisn_buf_ok(&pem, err) &&
	    pkisn_file_write(pkisn_file_in(folder, "roots.pem").text, pkisn_buf_span(&pem),
	        PKISN_OUTPUT_REPLACE, err);
	pkisn_buf_free(&pem);
	return ok;
}

bool
pkisn_log_offer_roots(const char *folder, const pkisn_certs *roots, size_t *added, pkisn_error *err)
{
	pkisn_certs all = {0};
	bool ok = check_is_log(folder, err) && check_roots(roots, err) &&
	    pkisn_load_certs(NULL, pkisn_file_in(folder, "roots.pem").text, &all, err);
	size_t before = all.count;

	ok = ok && pkisn_certs_add_all(&all, roots, err) && write_roots(folder, &all, err);
	*added = all.count - before;
	pkisn_certs_free(&all);
	return ok;
}

/* A file that an operator has spoiled is reported once, and does not stop the log. */
static void
read_changed_roots(pkisn_log *log, pkisn_certs *out)
{
	pkisn_filename path = pkisn_file_in(log->folder, "roots.pem");
	pkisn_buf bytes = {0};
	pkisn_error why;
	bool ok = pkisn_file_read_bytes(path.text, PKISN_FILE_MAX, &bytes, &why);
	pkisn_hash digest = pkisn_sha256(pkisn_buf_span(&bytes));

	pkisn_buf_free(&bytes);
	if (pkisn_hash_equal(&digest, &log->roots_seen))
		return;
	log->roots_seen = digest;
	if (ok && pkisn_load_certs(NULL, path.text, out, &why) && check_roots(out, &why))
		return;
	pkisn_certs_free(out);
	if (log->tell != NULL)
		log->tell(why.message);
}

bool
pkisn_log_accept_roots(pkisn_log *log, int64_t time, pkisn_error *err)
{
	const pkisn_state *state = &log->ledger.state;
	pkisn_certs roots = {0};
	bool ok = true;

	read_changed_roots(log, &roots);
	for (size_t i = 0; ok && i < roots.count && state->root_count < PKISN_POOL_MAX; i++) {
		pkisn_item item = pkisn_item_of_cert(roots.at[i], 0, time);

		ok = pkisn_state_child(state, PKISN_NONE, &item.id) != PKISN_NONE ||
		    pkisn_ledger_add(&log->ledger, &item, err);
		pkisn_item_free(&item);
	}
	pkisn_certs_free(&roots);
	return ok;
}

static bool
make_key(pkisn_signer **out, pkisn_buf *der, pkisn_error *err)
{
	const pkisn_algorithm *ed25519 = pkisn_algorithm_named("ed25519");
	PKCS8_PRIV_KEY_INFO *info = NULL;
	pkisn_buf seed = PKISN_SECRET;
	EVP_PKEY *pkey = NULL;
	bool ok = pkisn_material_generate(ed25519, &seed, err) &&
	    pkisn_material_expand(ed25519, pkisn_buf_span(&seed), &pkey, err) &&
	    ((info = EVP_PKEY2PKCS8(pkey)) != NULL || pkisn_fail_memory(err)) &&
	    pkisn_signer_from_pkey(pkey, out, err);

	if (ok)
		pkisn_put_der(der, info, ASN1_ITEM_rptr(PKCS8_PRIV_KEY_INFO));
	PKCS8_PRIV_KEY_INFO_free(info);
	EVP_PKEY_free(pkey);
	pkisn_buf_free(&seed);
	return ok;
}

static bool
check_is_vacant(const char *folder, pkisn_error *err)
{
	static const char *const names[] = {"log.vkey", "log.db", "log.key", "public"};

	for (size_t i = 0; i < PKISN_COUNT(names); i++)
		if (pkisn_file_exists(pkisn_file_in(folder, names[i]).text))
			return pkisn_fail(err, PKISN_REFUSED, "%s: already holds %s; %s", folder,
			    i == 0 ? "a log" : names[i],
			    i == 0 ? "choose another folder"
			           : "if that is left from an init that failed, remove the folder");
	return true;
}

static bool
write_settings(pkisn_log *log, const pkisn_charter *charter, pkisn_error *err)
{
	pkisn_buf period = {0};
	bool ok;

	pkisn_put_format(&period, "%" PRId64, charter->period);
	pkisn_put_text(&log->key_name, charter->key_name != NULL ? charter->key_name : "");
	ok = pkisn_store_set(log->ledger.store, "period", &period, err) &&
	    pkisn_store_set(log->ledger.store, "private-key", &log->key_name, err);
	pkisn_buf_free(&period);
	return ok;
}

static bool
write_first_update(pkisn_log *log, const pkisn_key *vendor, int64_t now, pkisn_error *err)
{
	pkisn_item founding = {
	    .entry = {
	        .type = PKISN_ENTRY_FOUNDING, .time = now, .data = pkisn_buf_span(&vendor->spki)}};

	return pkisn_ledger_add(&log->ledger, &founding, err) &&
	    pkisn_log_accept_roots(log, now, err) &&
	    (log->ledger.state.root_count > 0 ||
	        pkisn_fail(err, PKISN_SYSTEM, "%s: cannot read roots.pem back", log->folder)) &&
	    pkisn_ledger_update(&log->ledger, now, err) && open_site(log, err) &&
	    pkisn_log_finish_update(log, err);
}

/* It comes last, so a folder that has it holds a whole log. */
static bool
write_verifier_key(const pkisn_log *log, pkisn_error *err)
{
	pkisn_buf line = {0};
	bool ok;

	pkisn_put_log_key(&line, &log->ledger.key);
	pkisn_put_text(&line, "\n");
	ok = pkisn_buf_ok(&line, err) &&
	    pkisn_file_write(pkisn_file_in(log->folder, "log.vkey").text, pkisn_buf_span(&line), 0,
	        err);
	pkisn_buf_free(&line);
	return ok;
}

bool
pkisn_log_found(const char *folder, const pkisn_charter *charter, int64_t now, pkisn_error *err)
{
	pkisn_buf secret = PKISN_SECRET;
	pkisn_signer *made = NULL;
	pkisn_scheme scheme;
	pkisn_log_key key;
	pkisn_log log;
	bool ok = check_roots(charter->roots, err) &&
	    pkisn_scheme_for(charter->vendor, &scheme, err) &&
	    (charter->signer != NULL || make_key(&made, &secret, err));

	prepare(&log, folder);
	log.view.signer = charter->signer != NULL ? charter->signer : made;
	ok = ok && (log.view.signer != NULL || pkisn_fail_memory(err)) &&
	    pkisn_signer_check_ordinary(log.view.signer, err) &&
	    pkisn_log_key_make(charter->origin, log.view.signer->key, &key, err) &&
	    pkisn_folder_make(folder, 0, err) && check_is_vacant(folder, err) &&
	    pkisn_folder_lock(folder, &log.lock_fd, err) &&
	    (made == NULL ||
	        pkisn_file_write_pem(pkisn_file_in(folder, "log.key").text, "PRIVATE KEY", &secret,
	            PKISN_OUTPUT_PRIVATE, err)) &&
	    write_roots(folder, charter->roots, err) &&
	    pkisn_ledger_open(&log.ledger, pkisn_file_in(folder, "log.db").text, PKISN_STORE_CREATE,
	        &key, err) &&
	    write_settings(&log, charter, err) &&
	    write_first_update(&log, charter->vendor, now, err) && write_verifier_key(&log, err);
	pkisn_log_close(&log);
	pkisn_signer_free(made);
	pkisn_buf_free(&secret);
	return ok;
}
