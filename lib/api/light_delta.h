/* A log in outline, as a light monitor downloads and stores it: mostly hashes. */
#ifndef API_LIGHT_DELTA_H
#define API_LIGHT_DELTA_H

#include "store/store.h"

typedef enum {
	PKISN_STROKE_LEAF,   /* a hash, and when the leaf expires, rounded up */
	PKISN_STROKE_CA,     /* a hash */
	PKISN_STROKE_ENTRY,  /* any other entry, whole */
	PKISN_STROKE_UPDATE, /* only in storage: the hash and time of a checked update */
	PKISN_STROKE_FOLDED  /* only in storage: the hash of 2^level entries that no one needs */
} pkisn_stroke_kind;

typedef struct {
	pkisn_hash hash;
	pkisn_stroke_kind kind;
	unsigned level;
	int64_t time;
	pkisn_span entry;
} pkisn_stroke;

/* Times are written as differences, so each run of strokes starts with one of these, as {0}. */
typedef struct {
	int64_t expiry, update;
} pkisn_pen;

void pkisn_put_stroke(pkisn_buf *out, pkisn_pen *pen, const pkisn_stroke *stroke);

/* Takes the next from a run, if there is one. */
PKISN_CHECK bool pkisn_next_stroke(pkisn_reader *run, pkisn_pen *pen, pkisn_stroke *out);

/* Appends a run for the stored entries from..to-1. */
PKISN_CHECK bool pkisn_sketch_store(pkisn_store *store, uint64_t from, uint64_t to, pkisn_buf *out,
    pkisn_error *err);

#endif
