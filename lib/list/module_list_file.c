#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include <openssl/crypto.h>

#include "base/output.h"
#include "base/time.h"
#include "list/module_list_file.h"

#define VERSION 1
#define MAGIC_LEN (sizeof(PKISN_MODULE_LIST_MAGIC) - 1)
#define CHECKED_LEN (MAGIC_LEN + 1 + 8 + 8 + 4 + 4 + PKISN_HASH_LEN)
#define HEADER_LEN (CHECKED_LEN + PKISN_HASH_LEN)
#define OFFSET_LEN 4
#define RECORDS_PER_BUCKET 16
#define BUCKETS_READ_AT_ONCE 64

struct pkisn_bucket {
	size_t len;
	uint8_t bytes[]; /* the checksum, then the records */
};

/* Buckets divide the names evenly, and in their order. */
static uint32_t
bucket_for(const uint8_t *name, uint32_t bucket_count)
{
	return (uint32_t)(pkisn_get_uint(&(pkisn_reader){.rest = {name, PKISN_BUCKET_CHOICE_LEN}},
	                      PKISN_BUCKET_CHOICE_LEN) *
	        bucket_count >>
	    32);
}

/* It covers the header's checksum, so a bucket of another list is damage too. */
static pkisn_hash
bucket_checksum(const pkisn_hash *header, uint32_t number, pkisn_span records)
{
	uint8_t place[4];

	pkisn_encode_uint(place, number, sizeof(place));
	return pkisn_sha256_parts((pkisn_span[]){pkisn_hash_span(header), {place, sizeof(place)},
	                              records},
	    3);
}

static bool
damaged(pkisn_error *err)
{
	return pkisn_fail(err, PKISN_INPUT, "is damaged");
}

static bool
is_same_file(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino && a->st_size == b->st_size &&
	    a->st_ctim.tv_sec == b->st_ctim.tv_sec && a->st_ctim.tv_nsec == b->st_ctim.tv_nsec;
}

static bool
open_file(pkisn_module_list *list, struct stat *st, pkisn_error *err)
{
	list->fd = open(list->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	if (!(list->is_open = list->fd >= 0) || fstat(list->fd, st) != 0)
		return pkisn_fail_errno(err, PKISN_INPUT, "the list", "open");
	return S_ISREG(st->st_mode) || pkisn_fail(err, PKISN_INPUT, "is not a regular file");
}

static bool
reopen_file(pkisn_module_list *list, pkisn_error *err)
{
	struct stat now;

	if (list->is_open)
		return true;
	if (!open_file(list, &now, err))
		return false;
	list->replaced = !is_same_file(&now, &list->file);
	return !list->replaced || pkisn_fail(err, PKISN_SYSTEM, "was replaced while it was read");
}

static bool
read_at(const pkisn_module_list *list, uint8_t *to, size_t len, uint64_t offset, pkisn_error *err)
{
	ssize_t got;

	while ((got = pread(list->fd, to, len, (off_t)offset)) < 0 && errno == EINTR)
		continue;
	if (got < 0)
		return pkisn_fail_errno(err, PKISN_SYSTEM, "the list", "read");
	return (size_t)got == len || damaged(err);
}

static pkisn_span
records_of(const struct pkisn_bucket *bucket)
{
	return (pkisn_span){bucket->bytes + PKISN_HASH_LEN, bucket->len - PKISN_HASH_LEN};
}

static bool
is_sound(const pkisn_module_list *list, uint32_t number, const struct pkisn_bucket *bucket)
{
	pkisn_reader records = {.rest = records_of(bucket)}, value;
	pkisn_hash checksum = bucket_checksum(&list->checksum, number, records.rest);

	while (pkisn_module_list_next(&records, &value))
		continue;
	return pkisn_reader_done(&records) && pkisn_hash_compare(&checksum, bucket->bytes) == 0;
}

static bool
read_bucket(pkisn_module_list *list, uint32_t number, pkisn_error *err)
{
	pkisn_reader reader = {
	    .rest = {list->offsets + (size_t)number * OFFSET_LEN, (size_t)2 * OFFSET_LEN}};
	struct pkisn_bucket *bucket;
	uint64_t start, end;

	if (list->buckets[number] != NULL)
		return true;
	if (!reopen_file(list, err))
		return false;
	start = pkisn_get_uint(&reader, OFFSET_LEN);
	end = pkisn_get_uint(&reader, OFFSET_LEN);
	if (end < start + PKISN_HASH_LEN || end > list->size)
		return damaged(err);
	if ((bucket = OPENSSL_malloc(sizeof(*bucket) + (end - start))) == NULL)
		return pkisn_fail_memory(err);
	bucket->len = end - start;
	if (!read_at(list, bucket->bytes, bucket->len, start, err) ||
	    !(is_sound(list, number, bucket) || damaged(err))) {
		OPENSSL_free(bucket);
		return false;
	}
	list->buckets[number] = bucket;
	return true;
}

static bool
parse_header(pkisn_module_list *list, pkisn_span header, pkisn_error *err)
{
	pkisn_reader reader = {.rest = header};
	pkisn_hash checksum = pkisn_sha256((pkisn_span){header.data, CHECKED_LEN});

	if (!pkisn_span_starts(pkisn_get(&reader, MAGIC_LEN), PKISN_MODULE_LIST_MAGIC))
		return pkisn_fail(err, PKISN_INPUT,
		    "is damaged, or is not from pkisn-export --format openssl");
	if (pkisn_get_uint(&reader, 1) != VERSION)
		return pkisn_fail(err, PKISN_INPUT, "is damaged, or needs a later PKISN");
	list->as_of = pkisn_get_time(&reader);
	list->expires = pkisn_get_time(&reader);
	list->size = pkisn_get_uint(&reader, OFFSET_LEN);
	list->bucket_count = (uint32_t)pkisn_get_uint(&reader, 4);
	pkisn_get(&reader, PKISN_HASH_LEN);
	list->checksum = pkisn_get_hash(&reader);
	return (pkisn_reader_done(&reader) && pkisn_hash_equal(&checksum, &list->checksum) &&
	           list->bucket_count > 0 && list->bucket_count < list->size / PKISN_HASH_LEN) ||
	    damaged(err);
}

static bool
read_start(pkisn_module_list *list, pkisn_error *err)
{
	uint8_t header[HEADER_LEN];
	size_t len;

	if (!read_at(list, header, sizeof(header), 0, err) ||
	    !parse_header(list, (pkisn_span){header, sizeof(header)}, err))
		return false;
	if ((uint64_t)list->file.st_size != list->size)
		return damaged(err);
	len = ((size_t)list->bucket_count + 1) * OFFSET_LEN;
	if ((list->offsets = OPENSSL_malloc(len)) == NULL ||
	    (list->buckets = OPENSSL_zalloc(list->bucket_count * sizeof(struct pkisn_bucket *))) ==
	        NULL)
		return pkisn_fail_memory(err);
	if (!read_at(list, list->offsets, len, HEADER_LEN, err))
		return false;
	for (uint32_t i = 0; i < MIN(list->bucket_count, BUCKETS_READ_AT_ONCE); i++)
		if (!read_bucket(list, i, err))
			return false;
	return true;
}

bool
pkisn_module_list_follow(pkisn_module_list *list, const char *path, pkisn_error *err)
{
	struct stat now;

	if (list->buckets != NULL && !list->replaced && stat(path, &now) == 0 &&
	    is_same_file(&now, &list->file))
		return true;
	pkisn_module_list_free(list);
	list->path = path;
	if (open_file(list, &list->file, err) && read_start(list, err))
		return true;
	pkisn_module_list_free(list);
	return false;
}

void
pkisn_module_list_close_file(pkisn_module_list *list)
{
	if (list->is_open)
		close(list->fd);
	list->is_open = false;
}

bool
pkisn_module_list_from(pkisn_module_list *list, pkisn_span bytes, pkisn_error *err)
{
	list->fd = memfd_create("list", MFD_CLOEXEC);
	list->is_open = list->fd >= 0;
	list->file.st_size = (off_t)bytes.len;
	return (list->is_open || pkisn_fail_memory(err)) &&
	    pkisn_fd_write(list->fd, "the list", bytes, err) && read_start(list, err);
}

void
pkisn_module_list_free(pkisn_module_list *list)
{
	for (uint32_t i = 0; list->buckets != NULL && i < list->bucket_count; i++)
		if (list->buckets[i] != NULL)
			OPENSSL_free(list->buckets[i]);
	OPENSSL_free(list->buckets);
	OPENSSL_free(list->offsets);
	pkisn_module_list_close_file(list);
	*list = (pkisn_module_list){0};
}

bool
pkisn_module_list_check(pkisn_module_list *list, uint64_t *count, pkisn_error *err)
{
	*count = 0;
	for (uint32_t i = 0; i < list->bucket_count; i++) {
		if (!read_bucket(list, i, err))
			return false;
		for (pkisn_reader records = {.rest = records_of(list->buckets[i])}, value;
		     pkisn_module_list_next(&records, &value);)
			++*count;
	}
	return true;
}

/* Of a record that is known to be whole. */
static size_t
record_len(const uint8_t *record)
{
	return PKISN_HASH_LEN + 1 + (size_t)record[PKISN_HASH_LEN];
}

bool
pkisn_module_list_find(pkisn_module_list *list, const pkisn_hash *name, pkisn_reader *records,
    pkisn_error *err)
{
	uint32_t number = bucket_for(name->bytes, list->bucket_count);
	size_t first = 0, end;
	pkisn_span all;

	*records = (pkisn_reader){0};
	if (!read_bucket(list, number, err))
		return false;
	all = records_of(list->buckets[number]);
	while (first < all.len && pkisn_hash_compare(all.data + first, name) < 0)
		first += record_len(all.data + first);
	for (end = first; end < all.len && pkisn_hash_compare(all.data + end, name) == 0;)
		end += record_len(all.data + end);
	records->rest = (pkisn_span){all.data + first, end - first};
	return true;
}

bool
pkisn_module_list_next(pkisn_reader *records, pkisn_reader *value)
{
	if (records->rest.len == 0)
		return false;
	pkisn_get(records, PKISN_HASH_LEN);
	*value = (pkisn_reader){.rest = pkisn_get_vector(records, 1)};
	return !records->failed;
}

void
pkisn_module_list_add(pkisn_module_list_draft *draft, pkisn_hash name, pkisn_span value)
{
	pkisn_put_hash(&draft->records, &name);
	pkisn_put_vector(&draft->records, value, 1);
	draft->count++;
}

static int
by_bytes(const void *a, const void *b)
{
	const uint8_t *x = *(const uint8_t *const *)a, *y = *(const uint8_t *const *)b;

	return memcmp(x, y, MIN(record_len(x), record_len(y)));
}

/* Fills an array with the records in order, each once, and returns how many those are. */
static size_t
sort_records(const pkisn_module_list_draft *draft, const uint8_t **sorted)
{
	size_t kept = 0;

	for (size_t i = 0, at = 0; i < draft->count; at += record_len(sorted[i++]))
		sorted[i] = draft->records.data + at;
	qsort(sorted, draft->count, sizeof(*sorted), by_bytes);
	for (size_t i = 0; i < draft->count; i++)
		if (kept == 0 || by_bytes(&sorted[kept - 1], &sorted[i]) != 0)
			sorted[kept++] = sorted[i];
	return kept;
}

static void
put_buckets(pkisn_buf *out, const uint8_t **sorted, size_t count, uint32_t bucket_count,
    const pkisn_hash *header)
{
	size_t next = 0;

	for (uint32_t i = 0; i <= bucket_count; i++)
		pkisn_put_uint(out, 0, OFFSET_LEN);
	for (uint32_t i = 0; !out->failed; i++) {
		size_t start = out->len;
		pkisn_hash checksum = {{0}};

		pkisn_encode_uint(out->data + HEADER_LEN + (size_t)i * OFFSET_LEN, start,
		    OFFSET_LEN);
		if (i == bucket_count)
			return;
		pkisn_put_hash(out, &checksum);
		for (; next < count && bucket_for(sorted[next], bucket_count) == i; next++)
			pkisn_put(out, sorted[next], record_len(sorted[next]));
		if (out->failed)
			return;
		checksum = bucket_checksum(header, i,
		    (pkisn_span){
		        out->data + start + PKISN_HASH_LEN, out->len - start - PKISN_HASH_LEN});
		memcpy(out->data + start, checksum.bytes, PKISN_HASH_LEN);
	}
}

bool
pkisn_module_list_encode(const pkisn_module_list_draft *draft, int64_t as_of, int64_t expires,
    pkisn_buf *out, pkisn_error *err)
{
	const uint8_t **sorted;
	pkisn_hasher contents = {0};
	uint32_t bucket_count;
	pkisn_hash hash;
	size_t count, size;

	if (!pkisn_buf_ok(&draft->records, err))
		return false;
	if ((sorted = OPENSSL_malloc((draft->count + 1) * sizeof(*sorted))) == NULL)
		return pkisn_fail_memory(err);
	count = sort_records(draft, sorted);
	bucket_count = (uint32_t)(count / RECORDS_PER_BUCKET + 1);
	size = HEADER_LEN + OFFSET_LEN + (size_t)bucket_count * (OFFSET_LEN + PKISN_HASH_LEN);
	for (size_t i = 0; i < count; size += record_len(sorted[i++]))
		pkisn_hasher_add(&contents, (pkisn_span){sorted[i], record_len(sorted[i])});
	hash = pkisn_hasher_finish(&contents);
	pkisn_put_text(out, PKISN_MODULE_LIST_MAGIC);
	pkisn_put_uint(out, VERSION, 1);
	pkisn_put_time(out, as_of);
	pkisn_put_time(out, expires);
	pkisn_put_uint(out, size, OFFSET_LEN);
	pkisn_put_uint(out, bucket_count, 4);
	pkisn_put_hash(out, &hash);
	hash = pkisn_sha256(pkisn_buf_span(out));
	pkisn_put_hash(out, &hash);
	put_buckets(out, sorted, count, bucket_count, &hash);
	OPENSSL_free(sorted);
	return pkisn_buf_ok(out, err);
}
