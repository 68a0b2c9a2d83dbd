/*
 * A real log folder, filled with real signed entries by the log's own ledger code, on a clock that
 * the caller sets. Admission is left out for speed; a monitor admits the entries all the same.
 */
#ifndef BENCH_BENCH_LOG_H
#define BENCH_BENCH_LOG_H

#include "log/log.h"
#include "tests/support/pki.h"

/* Must not be moved. */
typedef struct {
	keypair vendor, root_key, ca_key, leaf_key;
	pkisn_cert *root, *ca;
	pkisn_signer *log_key;
	pkisn_log log;
	uint64_t ca_entry;
	int64_t next; /* the time of the next update */
} bench_log;

typedef struct {
	uint64_t serial;
	int64_t not_before, not_after;
	pkisn_buf der; /* result */
} leaf;

/* Also writes ca.pem and vendor.pub into the folder. The CAs' keys are on P-256. */
void bench_log_begin(bench_log *s, const char *folder, int64_t time);
void bench_log_end(bench_log *s);

/* Signs on all cores. */
void bench_log_forge(const bench_log *s, leaf *leaves, size_t count);

/* Frees the leaf's bytes. */
void bench_log_add_leaf(bench_log *s, leaf *l);

/* The CA revokes the leaf at that node, unless something has already. */
bool bench_log_revoke(bench_log *s, pkisn_node_no node);

/* Makes the update that is due, and sets the next one some seconds later. */
void bench_log_update(bench_log *s, int64_t seconds);

/* As the server does while entries arrive, and after an update. */
void bench_log_save(bench_log *s);
void bench_log_publish(bench_log *s);

#endif
