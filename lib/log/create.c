#include <inttypes.h>

#include <openssl/pem.h>

#include "ceremony/key_material.h"
#include "log/create.h"
#include "log/folder.h"
#include "log/publish.h"
#include "log/roots.h"
#include "store/postgres_link.h"

static bool
make_key(pkisn_signer **out, pkisn_buf *der, pkisn_error *err)
{
	const pkisn_algorithm *ed25519 = pkisn_algorithm_named("ed25519");
	PKCS8_PRIV_KEY_INFO *info = NULL;
	pkisn_buf seed = PKISN_SECRET;
	EVP_PKEY *pkey = NULL;
	bool ok = pkisn_key_material_generate(ed25519, &seed, err) &&
	    pkisn_key_material_expand(ed25519, pkisn_buf_span(&seed), &pkey, err) &&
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
check_is_unused(const char *folder, pkisn_error *err)
{
	static const char *const names[] = {"log.vkey", PKISN_LOG_DATABASE, "log.key", "public"};

	for (size_t i = 0; i < PKISN_COUNT(names); i++)
		if (pkisn_file_exists(pkisn_file_in(folder, names[i]).text))
			return pkisn_fail(err, PKISN_REFUSED, "%s: already holds %s; %s", folder,
			    i == 0 ? "a log" : names[i],
			    i == 0 ? "choose another folder"
			           : "if that is left from an init that failed, remove the folder");
	return true;
}

static bool
write_settings(pkisn_log *log, const pkisn_log_settings *settings, pkisn_error *err)
{
	pkisn_put_text(&log->key_name, settings->key_name != NULL ? settings->key_name : "");
	return pkisn_store_set(log->ledger.store, "private-key", &log->key_name, err) &&
	    pkisn_log_store_period(log->ledger.store, settings->period, err);
}

static bool
write_first_update(pkisn_log *log, const pkisn_log_settings *settings, int64_t now,
    pkisn_error *err)
{
	return pkisn_ledger_set_rules(&log->ledger, PKISN_RULES, settings->vendor, now, err) &&
	    pkisn_log_accept_roots(log, settings->roots, now, err) &&
	    (pkisn_state_roots(log->ledger.state).count > 0 ||
	        pkisn_fail(err, PKISN_REFUSED, "none of the roots can be accepted")) &&
	    pkisn_ledger_update(&log->ledger, now, err) && pkisn_log_open_static_files(log, err) &&
	    pkisn_log_finish_update(log, err);
}

static bool
take_empty_store(pkisn_log *log, const pkisn_log_key *key, pkisn_error *err)
{
	pkisn_store_status status;

	return pkisn_log_folder_open_store(log->folder, &log->database, PKISN_STORE_CREATE,
	           &log->ledger.store, err) &&
	    pkisn_store_poll(log->ledger.store, &status, err) &&
	    (status.size == 0 ||
	        pkisn_fail(err, PKISN_REFUSED,
	            "%s: already holds a log; a further node needs only pkisn-log serve",
	            pkisn_store_name(log->ledger.store))) &&
	    pkisn_store_take_lease(log->ledger.store, err) &&
	    pkisn_ledger_attach(&log->ledger, log->ledger.store, key, err);
}

/* The period and log.vkey come last, so a database or a folder that has them holds a whole log. */
bool
pkisn_log_create(const char *folder, const pkisn_log_settings *settings, int64_t now,
    pkisn_error *err)
{
	pkisn_buf secret = PKISN_SECRET;
	pkisn_signer *made = NULL;
	pkisn_scheme scheme;
	pkisn_log_key key;
	pkisn_log log;
	bool ok = pkisn_log_check_roots(settings->roots, settings->roots, err) &&
	    pkisn_scheme_for(settings->vendor, &scheme, err) &&
	    (settings->signer != NULL || make_key(&made, &secret, err));

	pkisn_log_init(&log, folder);
	pkisn_put_text(&log.database, settings->database != NULL ? settings->database : "");
	log.reads.signer = settings->signer != NULL ? settings->signer : made;
	ok = ok && (log.reads.signer != NULL || pkisn_fail_memory(err)) &&
	    pkisn_signer_check_ordinary(log.reads.signer, err) &&
	    pkisn_log_key_make(settings->origin, log.reads.signer->key, &key, err) &&
	    pkisn_buf_ok(&log.database, err) &&
	    (settings->database == NULL || pkisn_pg_check_uri(settings->database, err)) &&
	    pkisn_folder_make(folder, 0, err) && check_is_unused(folder, err) &&
	    pkisn_folder_lock(folder, &log.lock_fd, err) && take_empty_store(&log, &key, err) &&
	    (made == NULL ||
	        pkisn_file_write_pem(pkisn_file_in(folder, "log.key").text, "PRIVATE KEY", &secret,
	            PKISN_OUTPUT_PRIVATE, err)) &&
	    pkisn_log_write_roots(&log, settings->roots, err) &&
	    write_first_update(&log, settings, now, err) && write_settings(&log, settings, err) &&
	    pkisn_store_give_up_lease(log.ledger.store, err) &&
	    pkisn_log_folder_set_database(folder, &log.database, err) &&
	    pkisn_log_folder_set_key(folder, &key, err);
	pkisn_log_close(&log);
	pkisn_signer_free(made);
	pkisn_buf_free(&secret);
	return ok;
}
