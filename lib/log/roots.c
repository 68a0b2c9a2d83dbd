#include "log/roots.h"
#include "x509/load.h"

bool
pkisn_log_check_roots(const pkisn_certs *roots, const pkisn_certs *others, pkisn_error *err)
{
	for (size_t i = 0; i < roots->count; i++)
		if (!pkisn_root_check(roots->at[i], others, err))
			return false;
	return true;
}

bool
pkisn_log_write_roots(const char *folder, const pkisn_certs *roots, pkisn_error *err)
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
	bool ok = pkisn_log_check_folder(folder, err) &&
	    pkisn_load_certs(NULL, pkisn_file_in(folder, "roots.pem").text, &all, err);
	size_t before = all.count;

	ok = ok && pkisn_certs_add_all(&all, roots, err) &&
	    pkisn_log_check_roots(roots, &all, err) && pkisn_log_write_roots(folder, &all, err);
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
	if (ok && pkisn_load_certs(NULL, path.text, out, &why) &&
	    pkisn_log_check_roots(out, &(pkisn_certs){0}, &why))
		return;
	pkisn_certs_free(out);
	if (log->emit != NULL)
		log->emit(why.message);
}

bool
pkisn_log_accept_roots(pkisn_log *log, int64_t time, pkisn_error *err)
{
	const pkisn_state *state = &log->ledger.state;
	pkisn_certs roots = {0};
	bool ok = true;

	read_changed_roots(log, &roots);
	for (size_t i = 0; ok && i < roots.count && state->root_count < PKISN_POOL_MAX; i++) {
		pkisn_parsed_entry item;
		pkisn_error why;

		if (pkisn_state_child(state, PKISN_NONE, &roots.at[i]->id) != PKISN_NONE)
			continue;
		if (!pkisn_admit_root(&(pkisn_admission){state, time}, roots.at[i], &why)) {
			if (log->emit != NULL)
				log->emit(why.message);
			continue;
		}
		item = pkisn_parsed_entry_from_cert(roots.at[i], 0, time);
		ok = pkisn_ledger_add(&log->ledger, &item, err);
		pkisn_parsed_entry_free(&item);
	}
	pkisn_certs_free(&roots);
	return ok;
}
