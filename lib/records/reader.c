/* Tells each file's form by its contents, opens archives, and accounts for every file. */
#include <archive.h>
#include <archive_entry.h>
#include <ctype.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "records/forms.h"

#define PEEK_LEN 512
#define BLOCK_LEN 16384
#define NESTING_MAX 4
#define TAR_MAGIC_AT 257
#define LONG_NUMBER 16

/* A file or a member of an archive, whose first bytes can be looked at before it is read. */
typedef struct {
	const char *name;
	int fd;                  /* or -1 */
	struct archive *archive; /* in place of that */
	int nesting;
	uint8_t start[PEEK_LEN];
	pkisn_reader unread; /* of those */
	uint8_t block[BLOCK_LEN];
} stream;

static bool
damaged_archive(const char *name, struct archive *archive, pkisn_error *err)
{
	return pkisn_fail(err, PKISN_INPUT, "%s: cannot be unpacked: %s", name,
	    archive_error_string(archive) != NULL ? archive_error_string(archive)
	                                          : "it is damaged");
}

static bool
read_stream(void *arg, uint8_t *to, size_t room, size_t *len, pkisn_error *err)
{
	stream *s = arg;
	la_ssize_t result;

	if (s->unread.rest.len > 0) {
		*len = s->unread.rest.len < room ? s->unread.rest.len : room;
		pkisn_get_bytes(&s->unread, to, *len);
		return true;
	}
	if (s->archive == NULL)
		return pkisn_read_some(s->fd, s->name, to, room, len, err);
	result = archive_read_data(s->archive, to, room);
	*len = result > 0 ? (size_t)result : 0;
	return result >= 0 || damaged_archive(s->name, s->archive, err);
}

static bool
peek(stream *s, pkisn_error *err)
{
	size_t total = 0, len = 1;

	for (; len > 0 && total < PEEK_LEN; total += len)
		if (!read_stream(s, s->start + total, PEEK_LEN - total, &len, err))
			return false;
	s->unread.rest = (pkisn_span){s->start, total};
	return true;
}

/* Whether text of an unknown form has what could be a serial, a fingerprint or a certificate. */
static bool
may_hold_records(pkisn_span start)
{
	size_t run = 0, digits = 0;

	for (size_t i = 0; i < start.len; i++) {
		uint8_t c = start.data[i];

		if (c == '\0' ||
		    pkisn_span_starts((pkisn_span){start.data + i, start.len - i}, "MII"))
			return true;
		digits = isxdigit(c) || c == ':' ? digits + (isdigit(c) != 0) : 0;
		run = isxdigit(c) ? run + 1 : c == ':' ? run : 0;
		if (run >= LONG_NUMBER && digits > 0)
			return true;
	}
	return false;
}

static bool
has_records(const pkisn_record_file *file)
{
	for (size_t i = 0; i < PKISN_RECORD_KINDS; i++)
		if (file->counts[i] > 0)
			return true;
	return file->covers_revocations;
}

static bool
read_window(pkisn_records_reader *r, pkisn_input *in, pkisn_error *err)
{
	pkisn_span start = pkisn_buf_span(&in->window);
	bool is_object = pkisn_span_starts(start, "-----BEGIN ") ||
	    pkisn_span_starts(start, "\x30\x81") || pkisn_span_starts(start, "\x30\x82");
	bool (*read)(pkisn_records_reader *, pkisn_input *, pkisn_error *) = is_object
	    ? pkisn_read_objects
	    : pkisn_resembles_index(start) ? pkisn_read_index
	    : pkisn_resembles_json(start)  ? pkisn_read_json
	    : pkisn_resembles_csv(start)   ? pkisn_read_csv
	                                   : pkisn_read_objects;
	bool suspect = !is_object &&
	    (read != pkisn_read_objects || pkisn_span_find(start, "-----BEGIN ") == start.len) &&
	    may_hold_records(start);
	size_t spaces = 0;

	while (spaces < start.len && isspace(start.data[spaces]))
		spaces++;
	if (spaces < start.len && !read(r, in, err))
		return false;
	if (r->rounded > 0)
		return pkisn_fail(err, PKISN_INPUT,
		    "%s: a spreadsheet has rounded %zu of its serials, as in 1.2E+18; export them "
		    "as text",
		    in->path, r->rounded);
	return !suspect || has_records(&r->file) || r->file.foreign > 0 ||
	    pkisn_fail(err, PKISN_INPUT,
	        "%s: is in no form that can be read; a table needs a column that is named serial, "
	        "fingerprint or certificate",
	        in->path);
}

static bool
read_text(pkisn_records_reader *r, stream *s, pkisn_error *err)
{
	struct stat st;
	pkisn_input in;
	bool ok = true;

	pkisn_input_open_source(&in, s->name, (pkisn_source){read_stream, s}, PKISN_BATCH_FILE_MAX);
	while (ok && !in.ended && in.window.len < BLOCK_LEN)
		ok = pkisn_input_more(&in, err);
	/* A file that is too large fails at the next read, when its form is known. */
	if (s->fd >= 0 && fstat(s->fd, &st) == 0 && (uint64_t)st.st_size > in.limit)
		in.total = in.limit;
	ok = ok && read_window(r, &in, err);
	pkisn_input_close(&in);
	return ok;
}

static bool
read_database(pkisn_records_reader *r, stream *s, pkisn_error *err)
{
	pkisn_buf bytes = {0};
	size_t len = s->archive != NULL;
	bool ok = true;

	while (ok && len > 0 && (ok = read_stream(s, s->block, sizeof(s->block), &len, err))) {
		pkisn_put(&bytes, s->block, len);
		ok = !bytes.failed ||
		    pkisn_fail(err, PKISN_INPUT,
		        "%s: is too large to read from an archive; unpack it", s->name);
	}
	ok = ok && pkisn_read_sqlite(r, s->archive == NULL ? s->name : NULL, &bytes, err);
	pkisn_buf_free(&bytes);
	return ok;
}

static bool read_one(pkisn_records_reader *r, stream *s, pkisn_error *err);

static la_ssize_t
feed_archive(struct archive *archive, void *arg, const void **out)
{
	stream *s = arg;
	pkisn_error why;
	size_t len;

	*out = s->block;
	if (read_stream(s, s->block, sizeof(s->block), &len, &why))
		return (la_ssize_t)len;
	archive_set_error(archive, -1, "%s", why.message);
	return ARCHIVE_FATAL;
}

/* A compressed file that holds no archive has one member, which keeps the file's name. */
static bool
read_member(pkisn_records_reader *r, const stream *outer, struct archive *archive,
    struct archive_entry *entry, pkisn_error *err)
{
	stream s = {.fd = -1, .archive = archive, .nesting = outer->nesting + 1};
	const char *member = archive_entry_pathname(entry);
	pkisn_buf name = {0};
	bool ok;

	pkisn_put_text(&name, outer->name);
	if (archive_format(archive) != ARCHIVE_FORMAT_RAW)
		pkisn_put_format(&name, "/%s", member != NULL ? member : "?");
	s.name = pkisn_buf_text(&name);
	if (strstr(s.name, "/xl/workbook") != NULL ||
	    (member != NULL && strcmp(member, "content.xml") == 0))
		ok = pkisn_fail(err, PKISN_INPUT, "%s: is a workbook; save its sheet as CSV",
		    outer->name);
	else
		ok = pkisn_buf_ok(&name, err) && read_one(r, &s, err);
	pkisn_buf_free(&name);
	return ok;
}

static bool
read_archive(pkisn_records_reader *r, stream *s, pkisn_error *err)
{
	struct archive *archive = archive_read_new();
	struct archive_entry *entry;
	bool ok = archive != NULL || pkisn_fail_memory(err);
	int result = ARCHIVE_FATAL;

	if (ok) {
		archive_read_support_filter_gzip(archive);
		archive_read_support_filter_bzip2(archive);
		archive_read_support_filter_xz(archive);
		archive_read_support_filter_zstd(archive);
		archive_read_support_format_tar(archive);
		archive_read_support_format_zip_streamable(archive);
		archive_read_support_format_raw(archive);
		result = archive_read_open(archive, s, NULL, feed_archive, NULL);
	}
	while (ok && result >= ARCHIVE_WARN &&
	    (result = archive_read_next_header(archive, &entry)) != ARCHIVE_EOF)
		if (result >= ARCHIVE_WARN && archive_entry_filetype(entry) == AE_IFREG)
			ok = read_member(r, s, archive, entry, err);
	ok = ok && (result == ARCHIVE_EOF || damaged_archive(s->name, archive, err));
	archive_read_free(archive);
	return ok;
}

static bool
is_archive(pkisn_span start)
{
	static const char *const magics[] = {
	    "PK\3\4", "\x1f\x8b", "BZh", "\3757zXZ", "\x28\xb5\x2f\xfd"};

	for (size_t i = 0; i < PKISN_COUNT(magics); i++)
		if (pkisn_span_starts(start, magics[i]))
			return true;
	return start.len == PEEK_LEN && memcmp(start.data + TAR_MAGIC_AT, "ustar", 5) == 0;
}

/* OpenSSL keeps in these the next number, which is just what a thief would use. */
static bool
is_counter(const char *name)
{
	static const char *const patterns[] = {
	    "serial", "serial.old", "serial.txt", "crlnumber*", "*.srl", "*.srl.old"};
	const char *slash = strrchr(name, '/');

	for (size_t i = 0; i < PKISN_COUNT(patterns); i++)
		if (fnmatch(patterns[i], slash != NULL ? slash + 1 : name, 0) == 0)
			return true;
	return false;
}

static bool
read_contents(pkisn_records_reader *r, stream *s, pkisn_error *err)
{
	pkisn_span start = s->unread.rest;

	if (pkisn_span_starts(start, "SQLite format 3"))
		return read_database(r, s, err);
	if (pkisn_span_starts(start, "\xfe\xed\xfe\xed") ||
	    pkisn_span_starts(start, "\xce\xce\xce\xce"))
		return pkisn_fail(err, PKISN_INPUT,
		    "%s: is a Java keystore; keytool -list -rfc writes its certificates as PEM",
		    s->name);
	if (is_archive(start))
		return pkisn_fail(err, PKISN_INPUT,
		    "%s: is damaged, or lies more than %d archives deep", s->name, NESTING_MAX);
	return (is_counter(s->name) && pkisn_span_find(start, "\n") + 1 >= start.len) ||
	    read_text(r, s, err);
}

/* A problem's message begins with the file's name, which the account has already. */
static bool
end_file(pkisn_records_reader *r, const char *name, pkisn_error *problem, pkisn_error *err)
{
	pkisn_record_file *file = &r->file;

	file->name = (char *)name;
	if (problem != NULL) {
		file->use = PKISN_FILE_UNREADABLE;
		file->problem = problem->message;
		if (strncmp(file->problem, name, strlen(name)) == 0)
			file->problem += strlen(name) + strspn(file->problem + strlen(name), ":, ");
	} else if (!has_records(file)) {
		file->use = file->foreign > 0 ? PKISN_FILE_FOREIGN : PKISN_FILE_NO_RECORDS;
		file->problem = (char *)(file->foreign > 0 ? "this CA did not sign what it holds"
		                                           : "it holds no records");
	}
	r->stopped = !r->end_file(r->arg, file, err);
	*file = (pkisn_record_file){0};
	r->rounded = 0;
	return !r->stopped;
}

/* An archive is accounted for by its members, and by itself only if it fails. */
static bool
read_one(pkisn_records_reader *r, stream *s, pkisn_error *err)
{
	pkisn_error why;
	bool ok = (s->archive != NULL || s->fd >= 0 ||
	              pkisn_fail_errno(&why, PKISN_INPUT, s->name, "open")) &&
	    peek(s, &why);

	r->file.name = (char *)s->name;
	if (ok && is_archive(s->unread.rest) && s->nesting < NESTING_MAX) {
		if ((ok = read_archive(r, s, &why)))
			return true;
	} else {
		ok = ok && read_contents(r, s, &why);
	}
	if (!ok &&
	    (r->stopped || why.status == PKISN_SYSTEM ||
	        (r->named != NULL && s->name == r->named && r->file.is_table))) {
		*err = why;
		r->stopped = true;
		return false;
	}
	return end_file(r, s->name, ok ? NULL : &why, err);
}

static bool
read_file(void *r, const char *path, pkisn_error *err)
{
	stream s = {.name = path, .fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY)};
	bool ok = read_one(r, &s, err);

	if (s.fd >= 0)
		close(s.fd);
	return ok;
}

bool
pkisn_records_reader_walk(pkisn_records_reader *r, const char *path, pkisn_error *err)
{
	bool ok;

	r->named = path;
	ok = pkisn_file_walk(path, read_file, r, err);
	pkisn_buf_free(&r->last_serial);
	return ok;
}
