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
} stage;

typedef struct {
	uint64_t serial;
	int64_t not_before, not_after;
	pkisn_buf der; /* result */
} leaf;

/* Also writes ca.pem and vendor.pub into the folder. The CAs' keys are on P-256. */
void stage_begin(stage *s, const char *folder, int64_t time);
void stage_end(stage *s);

/* Signs on all cores. */
void stage_forge(const stage *s, leaf *leaves, size_t count);

/* Frees the leaf's bytes. */
void stage_add_leaf(stage *s, leaf *l);

/* The CA revokes the leaf at that node, unless something has already. */
bool stage_revoke(stage *s, uint32_t node);

/* Makes the update that is due, and sets the next one some seconds later. */
void stage_update(stage *s, int64_t seconds);

/* As the server does while entries arrive, and after an update. */
void stage_save(stage *s);
void stage_publish(stage *s);

#endif
