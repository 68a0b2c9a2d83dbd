/*
 * The file that pkisn-openssl.so reads: records under hashed names, in buckets with checksums. Only
 * the buckets that are looked at are read, so a program's start does not depend on the file's size.
 */
#ifndef LIST_MODULE_LIST_FILE_H
#define LIST_MODULE_LIST_FILE_H

#include <sys/stat.h>

#include "base/hash.h"

#define PKISN_MODULE_LIST_MAGIC "PKISN module list\n"
#define PKISN_BUCKET_CHOICE_LEN 4 /* so many bytes of a name choose its bucket */

/* Starts as {0}. One thread at a time may use it. */
typedef struct {
	int64_t as_of, expires;
	const char *path; /* or NULL */
	struct stat file;
	int fd;
	bool is_open;
	bool replaced; /* a lookup failed for that reason, so follow it again */
	uint64_t size;
	uint32_t bucket_count;
	pkisn_hash checksum;
	uint8_t *offsets;
	struct pkisn_bucket **buckets; /* those that were read */
} pkisn_module_list;

/*
 * Has the list follow the file that is at this path now. Of a new file it checks the header and the
 * first buckets, which in a small list are all. Close its file afterwards in any case.
 */
PKISN_CHECK bool pkisn_module_list_follow(pkisn_module_list *list, const char *path,
    pkisn_error *err);

/* Closes the file until the next call of that, since a program may close or reuse any descriptor.
 */
void pkisn_module_list_close_file(pkisn_module_list *list);

/* A list of bytes that are here already. Free it in any case. */
PKISN_CHECK bool pkisn_module_list_from(pkisn_module_list *list, pkisn_span bytes,
    pkisn_error *err);
void pkisn_module_list_free(pkisn_module_list *list);

/* Reads and checks every bucket, and counts the records. */
PKISN_CHECK bool pkisn_module_list_check(pkisn_module_list *list, uint64_t *count,
    pkisn_error *err);

/* Gives the records that have a name. They last as long as the list. */
PKISN_CHECK bool pkisn_module_list_find(pkisn_module_list *list, const pkisn_hash *name,
    pkisn_reader *records, pkisn_error *err);

/* Takes the value of the next of those. False after the last. */
bool pkisn_module_list_next(pkisn_reader *records, pkisn_reader *value);

/* Records on their way into a file. Starts as {0}, and fails as a buffer does. */
typedef struct {
	pkisn_buf records;
	size_t count;
} pkisn_module_list_draft;

/* A value has at most 255 bytes. A name may have several. */
void pkisn_module_list_add(pkisn_module_list_draft *draft, pkisn_hash name, pkisn_span value);
PKISN_CHECK bool pkisn_module_list_encode(const pkisn_module_list_draft *draft, int64_t as_of,
    int64_t expires, pkisn_buf *out, pkisn_error *err);

#endif
