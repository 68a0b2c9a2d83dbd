/*
 * The file that crosses the air gap: each revocation, then its target, then those certificates
 * above the target that the file has not given yet.
 */
#ifndef REVOCATION_EXPORT_H
#define REVOCATION_EXPORT_H

#include "input/load.h"
#include "revocation/policy.h"

#define PKISN_BATCH_MAX 1000000

/* Fails if one file may not hold so many. */
PKISN_CHECK bool pkisn_export_check_count(size_t revocations, pkisn_error *err);

void pkisn_put_export(pkisn_buf *out, const pkisn_revocation *revocation, pkisn_span target,
    pkisn_cert *const *above, size_t count);

/* One revocation of a file. */
typedef struct {
	size_t number;                      /* from 1 */
	const pkisn_revocation *revocation; /* or NULL, with the problem */
	const pkisn_certs *chain;           /* its target, then what stands above */
	const pkisn_error *problem;
	size_t strays; /* leaves that follow it, and are neither its target nor in the pool */
} pkisn_exported;

typedef bool pkisn_export_visitor(void *arg, const pkisn_exported *item, pkisn_error *err);

/*
 * Visits each revocation of a file, damaged ones too, in constant memory. Nothing is verified but
 * the order of the chain. The pool comes with any certificates that the caller knows, and gains the
 * file's CAs or, if it holds no revocation, all its certificates. *count is the number visited.
 */
PKISN_CHECK bool pkisn_export_read(const pkisn_loader *loader, const char *path, pkisn_certs *pool,
    pkisn_export_visitor *visit, void *arg, size_t *count, pkisn_error *err);

#endif
