#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>

#include "monitor/light_sync.h"

#define FILE_NAME "light.dat"

/* Rewriting the file is worth it once that saves this part of it. */
#define FOLD_FRACTION 64

static bool
replace_copy(pkisn_monitor *m, const pkisn_buf *file, pkisn_error *err)
{
	m->light_checked = 0;
	pkisn_light_free(&m->light);
	pkisn_light_init(&m->light, &m->remote.key);
	m->broken = !pkisn_light_read(&m->light, pkisn_buf_span(file), err);
	m->latest = m->light.tree.signed_root.checkpoint;
	return !m->broken || pkisn_fail_in(err, "%s", pkisn_file_in(m->folder, FILE_NAME).text);
}

bool
pkisn_light_open(pkisn_monitor *m, pkisn_error *err)
{
	pkisn_filename path = pkisn_file_in(m->folder, FILE_NAME);
	pkisn_buf file = {0};
	bool ok;

	if (pkisn_file_exists(path.text)) {
		ok = pkisn_file_read_bytes(path.text, PKISN_BUF_MAX, &file, err);
	} else {
		pkisn_put_light_header(&file, &m->remote.key, pkisn_span_of(""), NULL);
		ok = pkisn_buf_ok(&file, err) &&
		    pkisn_file_write(path.text, pkisn_buf_span(&file), 0, err);
	}
	ok = ok && replace_copy(m, &file, err);
	pkisn_buf_free(&file);
	return ok;
}

static bool
get_delta(const pkisn_monitor *m, uint64_t from, uint64_t to, pkisn_request *request,
    pkisn_error *err)
{
	request->limit = PKISN_BUF_MAX / 2;
	pkisn_put_format(&request->path, "/v1/delta?from=%" PRIu64 "&to=%" PRIu64 "&whole_cas=1",
	    from, to);
	return pkisn_http_client_call(m->remote.client, request, err);
}

static bool
download(const pkisn_monitor *m, const pkisn_checkpoint *checkpoint, pkisn_buf *out,
    pkisn_error *err)
{
	bool ok = true;

	for (uint64_t from = m->light.tree.frontier.size, to; ok && from < checkpoint->tree.size;
	     from = to) {
		pkisn_request request = {0};

		to = checkpoint->tree.size - from > PKISN_DELTA_MAX ? from + PKISN_DELTA_MAX
		                                                    : checkpoint->tree.size;
		ok = get_delta(m, from, to, &request, err) && pkisn_buf_ok(out, err);
		pkisn_put_vector(out, pkisn_buf_span(&request.answer), 4);
		pkisn_request_free(&request);
	}
	pkisn_put_segment_end(out, checkpoint);
	return ok && pkisn_buf_ok(out, err);
}

/* Writes over whatever a crash left after the last good segment. */
static bool
append(const pkisn_monitor *m, const pkisn_buf *segment, pkisn_error *err)
{
	pkisn_filename path = pkisn_file_in(m->folder, FILE_NAME);
	int fd = open(path.text, O_WRONLY | O_APPEND | O_CLOEXEC);
	bool ok = ((fd >= 0 && ftruncate(fd, (off_t)m->light.file_size) == 0) ||
	              pkisn_fail_errno(err, PKISN_SYSTEM, path.text, "open")) &&
	    pkisn_fd_write(fd, path.text, pkisn_buf_span(segment), err) &&
	    (fsync(fd) == 0 || pkisn_fail_errno(err, PKISN_SYSTEM, path.text, "write"));

	if (fd >= 0)
		close(fd);
	return ok;
}

static bool
rewrite(pkisn_monitor *m, const pkisn_buf *file, pkisn_error *err)
{
	m->broken = !pkisn_file_write(pkisn_file_in(m->folder, FILE_NAME).text,
	    pkisn_buf_span(file), PKISN_OUTPUT_REPLACE, err);
	return !m->broken && replace_copy(m, file, err);
}

static bool
fold(pkisn_monitor *m, pkisn_error *err)
{
	uint64_t size = m->light.file_size;
	pkisn_buf file = {0};
	bool ok;

	/* Looking costs time in proportion to the copy, so it waits until that has grown a little.
	 */
	if (size < m->folded_size + m->folded_size / FOLD_FRACTION / 4)
		return true;
	pkisn_put_light_folded(&file, &m->light);
	ok = pkisn_buf_ok(&file, err) &&
	    (file.len >= size - size / FOLD_FRACTION || rewrite(m, &file, err));
	m->folded_size = m->light.file_size;
	pkisn_buf_free(&file);
	return ok;
}

/* A log of 0.1 sends a CA's hash whatever it is asked, but its bundles have the entry. */
static bool
fetch_entry(pkisn_monitor *m, size_t node, pkisn_error *err)
{
	uint64_t index = m->light.nodes[node].index;
	pkisn_light_item light_item = {0};
	pkisn_request request = {0};
	pkisn_buf bundle = {0};
	bool ok = get_delta(m, index, index + 1, &request, err);

	if (ok &&
	    (!pkisn_next_light_item(&(pkisn_reader){.rest = pkisn_buf_span(&request.answer)},
	         &(pkisn_delta_codec){0}, &light_item) ||
	        light_item.kind != PKISN_LIGHT_ENTRY)) {
		pkisn_reader entries = {0};

		ok = pkisn_api_get_tile(&m->remote,
		    pkisn_tile_of(PKISN_TILE_ENTRIES, index / PKISN_TILE_WIDTH,
		        m->latest.tree.size),
		    &bundle, err);
		entries.rest = pkisn_buf_span(&bundle);
		for (uint64_t i = 0; i <= index % PKISN_TILE_WIDTH; i++)
			light_item.entry = pkisn_get_vector(&entries, 2);
	}
	ok = ok && pkisn_light_fill_in(&m->light, node, light_item.entry, err);
	pkisn_buf_free(&bundle);
	pkisn_request_free(&request);
	return ok;
}

bool
pkisn_light_fetch_cas(pkisn_monitor *m, pkisn_error *err)
{
	pkisn_buf file = {0};
	bool ok = true, fetched = false;

	for (; ok && m->light_checked < m->light.count; m->light_checked += ok) {
		if (m->light.nodes[m->light_checked].kind == PKISN_LIGHT_CA) {
			ok = fetch_entry(m, m->light_checked, err);
			fetched = true;
		}
	}
	if (!ok || !fetched)
		return ok;
	pkisn_put_light_folded(&file, &m->light);
	pthread_rwlock_wrlock(&m->reads.lock);
	ok = pkisn_buf_ok(&file, err) && rewrite(m, &file, err);
	pthread_rwlock_unlock(&m->reads.lock);
	pkisn_buf_free(&file);
	return ok;
}

bool
pkisn_light_fetch_revocations(pkisn_monitor *m, const pkisn_hash *leaf, pkisn_error *err)
{
	for (size_t at = 0; (at = pkisn_light_next_abridged(&m->light, leaf, at)) < m->light.count;
	     at++)
		if (!fetch_entry(m, at, err))
			return pkisn_fail_in(err,
			    "the leaf has a revocation that could not be fetched");
	return true;
}

bool
pkisn_light_sync(pkisn_monitor *m, const pkisn_checkpoint *checkpoint, pkisn_error *err)
{
	pkisn_buf segment = {0};
	bool ok = download(m, checkpoint, &segment, err);

	if (ok && !(ok = pkisn_light_check(&m->light, pkisn_buf_span(&segment), err)) &&
	    err->status == PKISN_INPUT)
		pkisn_error_set(err, PKISN_SYSTEM,
		    "the hashes that were sent do not lead to the signed checkpoint");
	if (ok && (ok = append(m, &segment, err))) {
		pthread_rwlock_wrlock(&m->reads.lock);
		m->broken = !pkisn_light_add(&m->light, pkisn_buf_span(&segment), err);
		m->latest = *checkpoint;
		pkisn_buf_free(&segment);
		ok = !m->broken && fold(m, err);
		pthread_rwlock_unlock(&m->reads.lock);
	}
	pkisn_buf_free(&segment);
	return ok;
}
