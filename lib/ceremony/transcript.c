#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/input.h"
#include "base/output.h"
#include "ceremony/transcript.h"

#define TRANSCRIPT_VERSION 1
#define OPENING "{\"pkisn_transcript\":"
#define HASH_MEMBER ",\"hash\":\""
#define CLOSING_LEN (sizeof(HASH_MEMBER) - 1 + 2 * (size_t)PKISN_HASH_LEN + 2)

bool
pkisn_transcript_resembles(pkisn_span text)
{
	return pkisn_span_starts(text, "{") || pkisn_span_find(text, "\n" OPENING) < text.len;
}

/* A record's hash covers its line up to the member that holds the hash. */
static void
put_closing(pkisn_buf *out, pkisn_span covered, pkisn_hash *hash)
{
	*hash = pkisn_sha256(covered);
	pkisn_put_format(out, HASH_MEMBER "%s\"}", pkisn_hash_hex(hash).text);
}

static bool
hash_holds(pkisn_span line, pkisn_hash *hash)
{
	pkisn_reader reader = {.rest = line};
	pkisn_buf closing = {0};
	bool holds;

	put_closing(&closing, pkisn_get(&reader, line.len - CLOSING_LEN), hash);
	holds = !reader.failed && pkisn_span_equal(reader.rest, pkisn_buf_span(&closing));
	pkisn_buf_free(&closing);
	return holds;
}

static bool
check_record(pkisn_span line, json_t *record, pkisn_transcript *state, pkisn_error *err)
{
	size_t expected = state->count + 1;
	json_int_t version, number;
	const char *previous;
	pkisn_hash hash;

	if (record == NULL ||
	    json_unpack(record, "{s:I,s:I,s:s}", "pkisn_transcript", &version, "record", &number,
	        "previous", &previous) != 0)
		return pkisn_fail(err, PKISN_REFUSED, "record %zu is damaged or cut short",
		    expected);
	if (!hash_holds(line, &hash))
		return pkisn_fail(err, PKISN_REFUSED, "record %zu was altered", expected);
	if (version != TRANSCRIPT_VERSION)
		return pkisn_fail(err, PKISN_INPUT, "record %zu needs a later PKISN", expected);
	if (number != (json_int_t)expected ||
	    strcmp(previous, pkisn_hash_hex(&state->head).text) != 0)
		return pkisn_fail(err, PKISN_REFUSED,
		    "the chain breaks at record %zu: records were removed, added, reordered or "
		    "rewritten",
		    expected);
	*state = (pkisn_transcript){hash, expected};
	return true;
}

bool
pkisn_transcript_check(pkisn_span text, pkisn_record_visitor *visit, void *arg,
    pkisn_transcript *out, pkisn_error *err)
{
	pkisn_reader reader = {.rest = text};
	bool ok = true;

	*out = (pkisn_transcript){0};
	while (ok && reader.rest.len > 0) {
		pkisn_span line = pkisn_get_line(&reader);
		json_t *record;

		if (line.len == 0)
			continue;
		record =
		    json_loadb((const char *)line.data, line.len, JSON_REJECT_DUPLICATES, NULL);
		ok = check_record(line, record, out, err);
		if (ok && visit != NULL)
			visit(arg, record);
		json_decref(record);
	}
	return ok;
}

static void
put_record(pkisn_buf *out, json_t *fields, pkisn_transcript *state)
{
	json_t *record = json_pack("{s:i,s:I,s:s}", "pkisn_transcript", TRANSCRIPT_VERSION,
	    "record", (json_int_t)++state->count, "previous", pkisn_hash_hex(&state->head).text);
	char *text = json_object_update_missing(record, fields) == 0
	    ? json_dumps(record, JSON_COMPACT)
	    : NULL;

	if (text != NULL) {
		pkisn_span covered = {(uint8_t *)text, strlen(text) - 1};

		pkisn_put_span(out, covered);
		put_closing(out, covered, &state->head);
		pkisn_put_text(out, "\n");
	}
	out->failed |= text == NULL;
	free(text);
	json_decref(record);
}

/* Checks what is there, and mends a last line end that an editor took away. */
static bool
prepare(const char *path, pkisn_buf *addition, pkisn_transcript *out, pkisn_error *err)
{
	pkisn_input in;
	bool ok = pkisn_input_open(&in, path, PKISN_FILE_MAX / 2, false, err) &&
	    pkisn_input_rest(&in, err);

	if (ok &&
	    (in.encoding != PKISN_BYTES ||
	        (in.window.len > 0 && !pkisn_transcript_resembles(pkisn_buf_span(&in.window)))))
		ok = pkisn_fail(err, PKISN_INPUT,
		    "%s: is not a transcript in UTF-8; name another file", path);
	if (ok && !pkisn_transcript_check(pkisn_buf_span(&in.window), NULL, NULL, out, err))
		ok = pkisn_fail_in(err, "%s: keep this transcript as evidence and name a new one",
		    path);
	if (ok && in.window.len > 0 && in.window.data[in.window.len - 1] != '\n')
		pkisn_put_text(addition, "\n");
	pkisn_input_close(&in);
	return ok;
}

static bool
append_locked(int fd, const char *path, json_t *fields, pkisn_transcript *out, pkisn_error *err)
{
	pkisn_buf addition = {0};
	struct stat st;
	bool ok;

	if (fstat(fd, &st) != 0 || !S_ISREG(st.st_mode))
		return pkisn_fail(err, PKISN_SYSTEM, "%s: a transcript must be a regular file",
		    path);
	ok = prepare(path, &addition, out, err);
	if (ok)
		put_record(&addition, fields, out);
	if (ok && pkisn_buf_ok(&addition, err)) {
		ok = pkisn_fd_write(fd, path, pkisn_buf_span(&addition), err) &&
		    (fsync(fd) == 0 || pkisn_fail_errno(err, PKISN_SYSTEM, path, "write")) &&
		    (st.st_size > 0 || pkisn_folder_sync(path, err));
		if (!ok && ftruncate(fd, st.st_size) != 0)
			pkisn_error_add(err, "its last line may be cut short");
	}
	ok = ok && !addition.failed;
	pkisn_buf_free(&addition);
	return ok;
}

bool
pkisn_transcript_append(const char *path, json_t *fields, pkisn_transcript *out, pkisn_error *err)
{
	int fd =
	    open(path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK | O_NOCTTY | O_CLOEXEC, 0666);
	pkisn_transcript state;
	bool ok;

	if (fd < 0)
		return pkisn_fail_errno(err, PKISN_SYSTEM, path, "open the transcript");
	ok = (flock(fd, LOCK_EX) == 0 || pkisn_fail_errno(err, PKISN_SYSTEM, path, "lock")) &&
	    append_locked(fd, path, fields, &state, err);
	if (ok)
		*out = state;
	close(fd);
	return ok;
}
