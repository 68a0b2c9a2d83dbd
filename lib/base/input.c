#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/input.h"

#define CHUNK 16384
#define DETECT_LEN 4
#define WALK_DEPTH_MAX 8

static bool
too_large(const pkisn_input *in, pkisn_error *err)
{
	return pkisn_fail(err, PKISN_INPUT,
	    "%s: too large (the limit is %" PRIu64 " bytes); is it the right file?", in->path,
	    in->limit);
}

bool
pkisn_input_open(pkisn_input *in, const char *path, uint64_t limit, bool secret, pkisn_error *err)
{
	struct stat st;

	*in = (pkisn_input){
	    .path = path, .limit = limit, .window.secret = secret, .raw.secret = secret};
	in->fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
	in->open = in->fd >= 0;
	if (!in->open || fstat(in->fd, &st) != 0)
		return pkisn_fail_errno(err, PKISN_INPUT, path, "open");
	if (S_ISDIR(st.st_mode))
		return pkisn_fail(err, PKISN_INPUT, "%s: is a folder; name a file", path);
	return (uint64_t)st.st_size <= limit || too_large(in, err);
}

bool
pkisn_input_from(pkisn_input *in, const char *name, pkisn_span data, pkisn_error *err)
{
	*in = (pkisn_input){.path = name, .ended = true};
	pkisn_put_span(&in->window, data);
	return pkisn_buf_ok(&in->window, err);
}

void
pkisn_input_open_source(pkisn_input *in, const char *name, pkisn_source source, uint64_t limit)
{
	*in = (pkisn_input){.path = name, .source = source, .limit = limit};
}

bool
pkisn_read_some(int fd, const char *path, uint8_t *to, size_t room, size_t *len, pkisn_error *err)
{
	ssize_t result;

	while ((result = read(fd, to, room)) < 0)
		if (errno != EINTR)
			return pkisn_fail_errno(err, PKISN_INPUT, path, "read");
	*len = (size_t)result;
	return true;
}

static bool
read_chunk(pkisn_input *in, pkisn_error *err)
{
	uint8_t *to = pkisn_buf_extend(&in->raw, CHUNK);
	size_t len = 0;

	if (to == NULL)
		return pkisn_fail_memory(err);
	if (in->source.read != NULL ? !in->source.read(in->source.arg, to, CHUNK, &len, err)
	                            : !pkisn_read_some(in->fd, in->path, to, CHUNK, &len, err))
		return false;
	pkisn_buf_truncate(&in->raw, in->raw.len - CHUNK + len);
	if (!in->raw.secret)
		pkisn_hasher_add(&in->hasher, (pkisn_span){to, len});
	in->total += len;
	in->ended = len == 0;
	return in->total <= in->limit || too_large(in, err);
}

bool
pkisn_input_more(pkisn_input *in, pkisn_error *err)
{
	do {
		if (!read_chunk(in, err))
			return false;
	} while (!in->ended && in->total < DETECT_LEN);
	if (!in->started) {
		size_t mark_len;

		in->encoding = pkisn_text_detect(pkisn_buf_span(&in->raw), &mark_len);
		pkisn_buf_consume(&in->raw, mark_len);
		in->started = true;
	}
	pkisn_buf_consume(&in->raw,
	    pkisn_text_decode(&in->window, pkisn_buf_span(&in->raw), in->encoding));
	if (in->ended && !in->raw.secret)
		in->digest = pkisn_hasher_finish(&in->hasher);
	return pkisn_buf_ok(&in->window, err);
}

bool
pkisn_input_rest(pkisn_input *in, pkisn_error *err)
{
	while (!in->ended)
		if (!pkisn_input_more(in, err))
			return false;
	return true;
}

void
pkisn_input_close(pkisn_input *in)
{
	if (in->open)
		close(in->fd);
	in->open = false;
	pkisn_buf_free(&in->window);
	pkisn_buf_free(&in->raw);
}

bool
pkisn_file_read(const char *path, uint64_t limit, pkisn_buf *out, pkisn_error *err)
{
	pkisn_input in;
	bool ok =
	    pkisn_input_open(&in, path, limit, out->secret, err) && pkisn_input_rest(&in, err);

	if (ok)
		pkisn_put_span(out, pkisn_buf_span(&in.window));
	pkisn_input_close(&in);
	return ok && pkisn_buf_ok(out, err);
}

bool
pkisn_file_read_bytes(const char *path, uint64_t limit, pkisn_buf *out, pkisn_error *err)
{
	pkisn_input in;
	bool ok = pkisn_input_open(&in, path, limit, out->secret, err);

	in.raw = *out;
	while (ok && !in.ended)
		ok = read_chunk(&in, err);
	*out = in.raw;
	in.raw = (pkisn_buf){0};
	pkisn_input_close(&in);
	return ok;
}

bool
pkisn_file_read_password(const char *path, pkisn_buf *out, pkisn_error *err)
{
	if (!pkisn_file_read(path, 4 * (uint64_t)PKISN_PASSWORD_MAX, out, err))
		return false;
	while (out->len > 0 && (out->data[out->len - 1] == '\n' || out->data[out->len - 1] == '\r'))
		pkisn_buf_truncate(out, out->len - 1);
	if (strcspn(pkisn_buf_text(out), "\n") != out->len)
		return pkisn_fail(err, PKISN_INPUT,
		    "%s: is not a single line of text; it must hold the secret and nothing else",
		    path);
	return out->len <= PKISN_PASSWORD_MAX ||
	    pkisn_fail(err, PKISN_INPUT, "%s: the secret is longer than %d bytes", path,
	        PKISN_PASSWORD_MAX);
}

static int
is_visible(const struct dirent *entry)
{
	return entry->d_name[0] != '.';
}

static int
by_name(const struct dirent **a, const struct dirent **b)
{
	return strcmp((*a)->d_name, (*b)->d_name);
}

static bool
walk(const char *path, int depth, pkisn_file_visitor *visit, void *arg, pkisn_error *err)
{
	struct dirent **entries;
	struct stat st;
	bool ok = true;
	int count;

	if (stat(path, &st) != 0)
		return pkisn_fail_errno(err, PKISN_INPUT, path, "open");
	if (S_ISREG(st.st_mode))
		return visit(arg, path, err);
	if (!S_ISDIR(st.st_mode))
		return pkisn_fail(err, PKISN_INPUT, "%s: is neither a regular file nor a folder",
		    path);
	if (depth == WALK_DEPTH_MAX)
		return pkisn_fail(err, PKISN_INPUT, "%s: folders nest more than %d deep", path,
		    WALK_DEPTH_MAX);
	if ((count = scandir(path, &entries, is_visible, by_name)) < 0)
		return pkisn_fail_errno(err, PKISN_INPUT, path, "list");
	for (int i = 0; i < count; i++) {
		pkisn_buf child = {0};

		pkisn_put_format(&child, "%s/%s", path, entries[i]->d_name);
		ok = ok && pkisn_buf_ok(&child, err) &&
		    walk(pkisn_buf_text(&child), depth + 1, visit, arg, err);
		pkisn_buf_free(&child);
		free(entries[i]);
	}
	free(entries);
	return ok;
}

bool
pkisn_file_walk(const char *path, pkisn_file_visitor *visit, void *arg, pkisn_error *err)
{
	return walk(path, 0, visit, arg, err);
}
