#include <dirent.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/output.h"
#include "base/time.h"
#include "input/load.h"
#include "tools/online/pkisn-submit/receipts.h"

#define ID_DIGITS ((size_t)2 * PKISN_HASH_LEN)

static pkisn_filename
path_of(const receipts *r, const pkisn_registration *item)
{
	char name[128];

	snprintf(name, sizeof(name), "%s-%" PRId64 ".receipt", pkisn_hash_hex(&item->id).text,
	    item->time);
	return pkisn_file_in(r->folder, name);
}

static bool
take_name(receipts *r, pkisn_span name, pkisn_error *err)
{
	pkisn_reader reader = {.rest = name};
	pkisn_registration item;
	uint64_t time;

	if (!pkisn_hash_from_hex(pkisn_get(&reader, ID_DIGITS), &item.id) ||
	    pkisn_get_uint(&reader, 1) != '-' ||
	    !pkisn_text_number(pkisn_get(&reader, pkisn_span_find(reader.rest, ".receipt")),
	        PKISN_TIME_MAX, &time))
		return true;
	if (!pkisn_make_room(r->at, r->count, err))
		return false;
	item.time = (int64_t)time;
	r->at[r->count++] = item;
	return true;
}

bool
receipts_open(receipts *r, pkisn_error *err)
{
	bool ok = true;
	DIR *folder;

	if (r->folder == NULL)
		return true;
	if (!pkisn_folder_make(r->folder, 0, err))
		return false;
	if ((folder = opendir(r->folder)) == NULL)
		return pkisn_fail_errno(err, PKISN_SYSTEM, r->folder, "list");
	/* cppcheck-suppress readdirCalled ; no other thread has this stream */
	for (const struct dirent *entry; ok && (entry = readdir(folder)) != NULL;)
		ok = take_name(r, pkisn_span_of(entry->d_name), err);
	closedir(folder);
	if (r->count > 0)
		qsort(r->at, r->count, sizeof(*r->at), pkisn_hash_compare);
	return ok;
}

void
receipts_close(receipts *r)
{
	OPENSSL_free(r->at);
}

bool
receipts_keep(const receipts *r, const pkisn_commitment *commitment, pkisn_error *err)
{
	pkisn_buf bytes = {0};
	bool ok;

	if (r->folder == NULL)
		return true;
	pkisn_put_commitment(&bytes, commitment);
	ok = pkisn_file_write_pem(path_of(r, pkisn_commitment_registration(commitment)).text,
	    PKISN_COMMITMENT_LABEL, &bytes, PKISN_OUTPUT_REPLACE, err);
	pkisn_buf_free(&bytes);
	return ok || pkisn_fail_in(err, "the log took it, but its receipt is not kept");
}

bool
receipts_next(const receipts *r, const pkisn_hash *id, const pkisn_log_key *key, size_t *at,
    pkisn_commitment *out)
{
	const pkisn_registration *first =
	    r->count > 0 ? bsearch(id, r->at, r->count, sizeof(*r->at), pkisn_hash_compare) : NULL;
	bool found = false;

	while (first != NULL && first > r->at && pkisn_hash_equal(&first[-1].id, id))
		first--;
	for (; !found && first != NULL && first + *at < r->at + r->count &&
	     pkisn_hash_equal(&first[*at].id, id);
	     ++*at) {
		pkisn_buf bytes = {0};
		pkisn_error ignored;

		found = pkisn_load_block(NULL, path_of(r, &first[*at]).text, PKISN_COMMITMENT_LABEL,
		            &bytes, &ignored) &&
		    pkisn_commitment_parse(pkisn_buf_span(&bytes), out, &ignored) &&
		    pkisn_commitment_verify(out, key, &ignored);
		pkisn_buf_free(&bytes);
	}
	return found;
}
