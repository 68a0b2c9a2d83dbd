#include <inttypes.h>
#include <stdio.h>
#include <sys/param.h>

#include "base/time.h"
#include "ledger/snapshot.h"
#include "log/snapshot_file.h"

#define HEADER "PKISN snapshot\n\1"
#define ENTRIES_MIN 1024 /* fewer new ones are read from the store in no time */
#define GROWTH 32        /* a running log waits until it has grown by this part */
#define POLL_MS 100

/* Signed with its NUL, which no signed note can hold. */
static const char purpose[] = "PKISN snapshot";

static pkisn_buf
signed_part(const pkisn_hasher *hasher)
{
	pkisn_hash digest = pkisn_hasher_finish(hasher);
	pkisn_buf message = {0};

	pkisn_put(&message, purpose, sizeof(purpose));
	pkisn_put_hash(&message, &digest);
	return message;
}

typedef struct {
	pkisn_output output;
	pkisn_hasher hasher;
} sink;

static bool
write_bytes(sink *s, pkisn_span bytes, pkisn_error *err)
{
	pkisn_hasher_add(&s->hasher, bytes);
	return pkisn_output_write(&s->output, bytes, err);
}

static bool
write_part(void *s, const pkisn_buf *part, pkisn_error *err)
{
	uint8_t len[4];

	pkisn_encode_uint(len, part->len, sizeof(len));
	return pkisn_buf_ok(part, err) && write_bytes(s, (pkisn_span){len, sizeof(len)}, err) &&
	    write_bytes(s, pkisn_buf_span(part), err);
}

static bool
write_end(sink *s, pkisn_signer *signer, pkisn_error *err)
{
	pkisn_signature signature;
	pkisn_buf message;

	if (!write_part(s, &(pkisn_buf){0}, err))
		return false;
	message = signed_part(&s->hasher);
	return pkisn_log_sign(signer, &message, &signature, err) &&
	    write_bytes(s, (pkisn_span){signature.bytes, sizeof(signature)}, err);
}

bool
pkisn_log_write_snapshot(pkisn_log *log, pkisn_error *err)
{
	pkisn_filename path = pkisn_file_in(log->folder, PKISN_SNAPSHOT_NAME);
	uint64_t size = 0;
	sink s = {0};
	bool ok = pkisn_output_open(&s.output, path.text, PKISN_OUTPUT_REPLACE, err) &&
	    write_bytes(&s, pkisn_span_of(HEADER), err) &&
	    pkisn_snapshot_write(&log->ledger, &log->published, &log->reads.lock, write_part, &s,
	        &size, err) &&
	    write_end(&s, log->reads.signer, err) && pkisn_output_commit(&s.output, err);

	pkisn_output_close(&s.output);
	if (ok)
		log->snapshots.size = size;
	return ok;
}

typedef struct {
	FILE *file;
	uint64_t left;        /* bytes */
	pkisn_hasher *hasher; /* or NULL */
} source;

static bool
read_bytes(source *s, uint64_t len, pkisn_buf *out, pkisn_error *err)
{
	uint8_t *to;

	pkisn_buf_truncate(out, 0);
	if (len > s->left || (to = pkisn_buf_extend(out, len)) == NULL ||
	    fread(to, 1, len, s->file) != len)
		return pkisn_fail(err, PKISN_INPUT, "it is damaged");
	s->left -= len;
	if (s->hasher != NULL)
		pkisn_hasher_add(s->hasher, pkisn_buf_span(out));
	return true;
}

static bool
read_part(void *s, pkisn_buf *part, pkisn_error *err)
{
	return read_bytes(s, 4, part, err) &&
	    read_bytes(s, pkisn_get_uint(&(pkisn_reader){.rest = pkisn_buf_span(part)}, 4), part,
	        err);
}

static bool
read_header(source *s, pkisn_buf *scratch, pkisn_error *err)
{
	off_t size = fseeko(s->file, 0, SEEK_END) == 0 ? ftello(s->file) : -1;

	s->left = size > 0 && fseeko(s->file, 0, SEEK_SET) == 0 ? (uint64_t)size : 0;
	return read_bytes(s, sizeof(HEADER) - 1, scratch, err) &&
	    (pkisn_span_equal(pkisn_buf_span(scratch), pkisn_span_of(HEADER)) ||
	        pkisn_fail(err, PKISN_INPUT, "it is damaged, or of a later version"));
}

static bool
check_signature(FILE *file, const pkisn_log_key *key, pkisn_buf *scratch, pkisn_error *err)
{
	pkisn_hasher hasher = {0};
	source s = {.file = file, .hasher = &hasher};
	pkisn_signature signature;
	pkisn_buf message;
	bool ok = read_header(&s, scratch, err);

	while (ok && scratch->len > 0)
		ok = read_part(&s, scratch, err);
	s.hasher = NULL;
	if (!ok || !read_bytes(&s, sizeof(signature), scratch, err))
		return false;
	pkisn_get_bytes(&(pkisn_reader){.rest = pkisn_buf_span(scratch)}, &signature,
	    sizeof(signature));
	message = signed_part(&hasher);
	return pkisn_log_signed(key, &message, &signature) ||
	    pkisn_fail(err, PKISN_REFUSED, "it is damaged, or is not this log's");
}

/* Nothing in it is parsed before its signature has held. */
static bool
read_file(FILE *file, pkisn_ledger *ledger, uint64_t limit, pkisn_error *err)
{
	source s = {.file = file};
	pkisn_buf scratch = {0};
	bool ok =
	    check_signature(file, &ledger->key, &scratch, err) && read_header(&s, &scratch, err);

	pkisn_buf_free(&scratch);
	return ok && pkisn_snapshot_read(ledger, limit, read_part, &s, err);
}

void
pkisn_log_load_snapshot(pkisn_log *log, pkisn_ledger *ledger, uint64_t limit)
{
	FILE *file = fopen(pkisn_file_in(log->folder, PKISN_SNAPSHOT_NAME).text, "rbe");
	pkisn_error why;

	if (file == NULL)
		return;
	if (read_file(file, ledger, limit, &why)) {
		pkisn_log_say(log, "the first %" PRIu64 " entries are from the snapshot",
		    pkisn_state_size(ledger->state));
	} else {
		pkisn_log_say(log, "the snapshot is not used, so every entry is read: %s",
		    why.message);
		pkisn_ledger_clear(ledger);
	}
	log->snapshots.size = pkisn_state_size(ledger->state);
	fclose(file);
}

/* One that fails is not tried again until the log has grown as much once more. */
static void
write_if_grown(pkisn_log *log, uint64_t least)
{
	pkisn_error why;
	uint64_t size;

	pthread_rwlock_rdlock(&log->reads.lock);
	size = log->published.checkpoint.tree.size;
	pthread_rwlock_unlock(&log->reads.lock);
	if (size < log->snapshots.size + MAX(least, ENTRIES_MIN) ||
	    pkisn_log_write_snapshot(log, &why))
		return;
	pkisn_log_say(log, "no snapshot was written: %s", why.message);
	log->snapshots.size = size;
}

static void *
keep_fresh(void *arg)
{
	pkisn_log *log = arg;

	while (!log->snapshots.stopping) {
		write_if_grown(log, log->snapshots.size / GROWTH);
		pkisn_sleep_ms(POLL_MS);
	}
	return NULL;
}

bool
pkisn_log_start_snapshots(pkisn_log *log, pkisn_error *err)
{
	log->snapshots.started = pthread_create(&log->snapshots.thread, NULL, keep_fresh, log) == 0;
	return log->snapshots.started || pkisn_fail(err, PKISN_SYSTEM, "cannot start a thread");
}

void
pkisn_log_stop_snapshots(pkisn_log *log)
{
	if (!log->snapshots.started)
		return;
	log->snapshots.stopping = true;
	pthread_join(log->snapshots.thread, NULL);
	log->snapshots.started = false;
	write_if_grown(log, 0);
}
