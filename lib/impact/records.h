/* What a CA knows that it did: its own certificates, revocations, CRLs and OpenSSL index files. */
#ifndef IMPACT_RECORDS_H
#define IMPACT_RECORDS_H

#include "x509/load.h"

typedef struct {
	pkisn_hash *at;
	size_t count;
} pkisn_set;

/* Starts as {0}. Serials are kept as hashes too. */
typedef struct {
	pkisn_set ids; /* of certificates and revocations */
	pkisn_set serials, revoked_serials;
	pkisn_set revoked_ids; /* of leaves */
	const char **paths;
	size_t path_count;
	bool cover_revocations; /* whether there is anything in them that would mention one */
} pkisn_records;

/* Adds a file, or all the files in and below a folder. The path must outlive the records. */
PKISN_CHECK bool pkisn_records_load(pkisn_records *records, const char *path, pkisn_error *err);
void pkisn_records_free(pkisn_records *records);

typedef bool pkisn_records_visitor(void *arg, const pkisn_object *object, const pkisn_hash *id,
    pkisn_error *err);

/* Reads the files again, and visits each of the ids once, with its certificate or revocation. */
PKISN_CHECK bool pkisn_records_visit(const pkisn_records *records, pkisn_records_visitor *visit,
    void *arg, pkisn_error *err);

bool pkisn_set_has(const pkisn_set *set, const pkisn_hash *member);

/* Its place in the set, or set->count. */
size_t pkisn_set_find(const pkisn_set *set, const pkisn_hash *member);

/* How the serial of a certificate in DER is kept. Zero if it has none. */
pkisn_hash pkisn_serial_of(pkisn_span der);

#endif
