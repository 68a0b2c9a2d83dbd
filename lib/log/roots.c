#include "log/roots.h"
#include "input/load.h"

bool
pkisn_log_check_roots(const pkisn_certs *roots, const pkisn_certs *others, pkisn_error *err)
{
	for (size_t i = 0; i < roots->count; i++)
		if (!pkisn_root_check(roots->at[i], others, err))
			return false;
	return true;
}

static bool
read_text(const pkisn_log *log, pkisn_buf *out, pkisn_error *err)
{
	return pkisn_log_is_shared(log)
	    ? pkisn_store_get(log->ledger.store, "roots", out, err)
	    : pkisn_file_read_bytes(pkisn_file_in(log->folder, "roots.pem").text, PKISN_FILE_MAX,
	          out, err);
}

static bool
take_root(void *roots, const pkisn_object *object, pkisn_error *err)
{
	return pkisn_certs_add_der(roots, object->data, err);
}

bool
pkisn_log_read_roots(const pkisn_log *log, pkisn_certs *out, pkisn_error *err)
{
	pkisn_buf text = {0};
	pkisn_input in = {0};
	bool ok = !pkisn_log_is_shared(log)
	    ? pkisn_load_certs(NULL, pkisn_file_in(log->folder, "roots.pem").text, out, err)
	    : read_text(log, &text, err) &&
	        pkisn_input_from(&in, "the database's roots", pkisn_buf_span(&text), err) &&
	        pkisn_objects_scan(&in, take_root, out, err);

	pkisn_input_close(&in);
	pkisn_buf_free(&text);
	return ok;
}

static pkisn_buf
as_pem(const pkisn_certs *roots)
{
	pkisn_buf pem = {0};

	for (size_t i = 0; i < roots->count; i++)
		pkisn_put_cert_pem(&pem, pkisn_buf_span(&roots->at[i]->der));
	return pem;
}

bool
pkisn_log_store_roots(pkisn_store *store, const pkisn_certs *roots, pkisn_error *err)
{
	pkisn_buf pem = as_pem(roots);
	bool ok = pkisn_store_set(store, "roots", &pem, err);

	pkisn_buf_free(&pem);
	return ok;
}

bool
pkisn_log_write_roots(const pkisn_log *log, const pkisn_certs *roots, pkisn_error *err)
{
	pkisn_buf pem;
	bool ok;

	if (pkisn_log_is_shared(log))
		return pkisn_log_store_roots(log->ledger.store, roots, err);
	pem = as_pem(roots);
	ok = pkisn_buf_ok(&pem, err) &&
	    pkisn_file_write(pkisn_file_in(log->folder, "roots.pem").text, pkisn_buf_span(&pem),
	        PKISN_OUTPUT_REPLACE, err);
	pkisn_buf_free(&pem);
	return ok;
}

bool
pkisn_log_offer_roots(const pkisn_log *log, const pkisn_certs *roots, size_t *added,
    pkisn_error *err)
{
	pkisn_certs all = {0};
	bool ok = pkisn_log_read_roots(log, &all, err);
	size_t before = all.count;

	ok = ok && pkisn_certs_add_all(&all, roots, err) &&
	    pkisn_log_check_roots(roots, &all, err) && pkisn_log_write_roots(log, &all, err);
	*added = all.count - before;
	pkisn_certs_free(&all);
	return ok;
}

/* A file that an operator has spoiled is reported once, and does not stop the log. */
bool
pkisn_log_read_new_roots(pkisn_log *log, pkisn_certs *out, pkisn_error *err)
{
	pkisn_buf text = {0};
	bool read = read_text(log, &text, err);
	pkisn_hash digest = pkisn_sha256(pkisn_buf_span(&text));

	pkisn_buf_free(&text);
	if (!read && pkisn_log_is_shared(log))
		return false;
	if (pkisn_hash_equal(&digest, &log->roots_seen))
		return true;
	if (!read || !pkisn_log_read_roots(log, out, err) ||
	    !pkisn_log_check_roots(out, &(pkisn_certs){0}, err)) {
		pkisn_certs_free(out);
		if (err->status == PKISN_SYSTEM && pkisn_log_is_shared(log))
			return false;
		pkisn_log_say(log, "%s", err->message);
	}
	log->roots_seen = digest;
	return true;
}

bool
pkisn_log_accept_roots(pkisn_log *log, const pkisn_certs *roots, int64_t time, pkisn_error *err)
{
	const pkisn_state *state = log->ledger.state;
	bool ok = true;

	for (size_t i = 0;
	     ok && i < roots->count && pkisn_state_roots(state).count < PKISN_POOL_MAX; i++) {
		pkisn_parsed_entry item;
		pkisn_error why;

		if (!pkisn_is_none(pkisn_state_child(state, PKISN_NO_NODE, &roots->at[i]->id)))
			continue;
		if (!pkisn_admit_root(&(pkisn_admission){state, time}, roots->at[i], &why)) {
			pkisn_log_say(log, "%s", why.message);
			continue;
		}
		item = pkisn_parsed_entry_from_cert(roots->at[i], 0, time);
		ok = pkisn_ledger_add(&log->ledger, &item, err);
		pkisn_parsed_entry_free(&item);
	}
	return ok;
}
