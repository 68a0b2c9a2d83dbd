/* A log as a light monitor downloads and stores it: mostly hashes. */
#ifndef API_LIGHT_DELTA_H
#define API_LIGHT_DELTA_H

#include "store/store.h"

typedef enum {
	PKISN_LIGHT_LEAF,    /* a hash, and when the leaf expires, rounded up */
	PKISN_LIGHT_CA,      /* a hash */
	PKISN_LIGHT_ENTRY,   /* any other entry, whole */
	PKISN_LIGHT_UPDATE,  /* only in storage: the hash and time of a checked update */
	PKISN_LIGHT_FOLDED,  /* only in storage: the hash of 2^level entries that no one needs */
	PKISN_LIGHT_ABRIDGED /* only in storage: the hash of a leaf's revocation, and an abridgement
	                      */
} pkisn_light_item_kind;

/* An abridgement is the start of the target's id, and then the u32 entry of the target. */
#define PKISN_LIGHT_TARGET_LEN 16
#define PKISN_LIGHT_ABRIDGEMENT_LEN (PKISN_LIGHT_TARGET_LEN + 4)

typedef struct {
	pkisn_hash hash;
	pkisn_light_item_kind kind;
	unsigned level;
	int64_t time;
	pkisn_span entry; /* or the abridgement */
} pkisn_light_item;

/* Times are written as differences, so each run of light items starts with one of these, as {0}. */
typedef struct {
	int64_t expiry, update;
} pkisn_delta_codec;

void pkisn_put_light_item(pkisn_buf *out, pkisn_delta_codec *codec, const pkisn_light_item *light);

/* Takes the next from a run, if there is one. */
PKISN_CHECK bool pkisn_next_light_item(pkisn_reader *run, pkisn_delta_codec *codec,
    pkisn_light_item *out);

/* Appends a run for the stored entries from..to-1. A monitor of 0.1 takes CAs only as hashes. */
PKISN_CHECK bool pkisn_light_delta_build(pkisn_store *store, uint64_t from, uint64_t to,
    bool whole_cas, pkisn_buf *out, pkisn_error *err);

#endif
