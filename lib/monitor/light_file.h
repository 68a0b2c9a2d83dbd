/*
 * The light monitor's copy of a log. Its file is a header and a row of segments, each of them
 * some runs of light items and the checkpoint that they lead to.
 */
#ifndef MONITOR_LIGHT_FILE_H
#define MONITOR_LIGHT_FILE_H

#include "api/light_delta.h"
#include "revocation/vendor_key.h"
#include "tree/timetree.h"

/* A light item in memory. The bytes of a whole entry are kept apart. */
typedef struct {
	pkisn_hash hash;
	int64_t time; /* or where the bytes of a whole entry or an abridgement are */
	uint32_t index;
	uint8_t kind, level;
} pkisn_light_node;

/* Must not be moved. */
typedef struct {
	pkisn_log_key key;
	pkisn_timetree tree;
	pkisn_vendor_keys vendors;
	pkisn_light_node *nodes;
	size_t count;
	pkisn_buf entries;
	pkisn_buf
	    folded_targets;   /* of each revocation that was folded: how its target's id begins */
	uint32_t revocations; /* ever seen, the forgotten ones too */
	uint64_t file_size;   /* up to the end of the last good segment */
} pkisn_light;

void pkisn_light_init(pkisn_light *light, const pkisn_log_key *key);
void pkisn_light_free(pkisn_light *light);

/* Reads a file's bytes into an empty copy. A last segment that was cut short is passed over. */
PKISN_CHECK bool pkisn_light_read(pkisn_light *light, pkisn_span file, pkisn_error *err);

/* No checkpoint covers an abridgement, so the header has the hash of a segment with any. Else NULL.
 */
void pkisn_put_light_header(pkisn_buf *out, const pkisn_log_key *key, pkisn_span folded_targets,
    const pkisn_hash *first_segment);

/* Ends a segment, whose runs were each written as a vector with a length of four bytes. */
void pkisn_put_segment_end(pkisn_buf *out, const pkisn_checkpoint *checkpoint);

/* That a segment from the log leads to its signed checkpoint, and hides no revocation. */
PKISN_CHECK bool pkisn_light_check(const pkisn_light *light, pkisn_span segment, pkisn_error *err);
PKISN_CHECK bool pkisn_light_add(pkisn_light *light, pkisn_span segment, pkisn_error *err);

/* Puts an entry in the place of its hash: an abridged revocation, or a CA in a copy of 0.1. */
PKISN_CHECK bool pkisn_light_fill_in(pkisn_light *light, size_t node, pkisn_span entry,
    pkisn_error *err);

/* The light item that covers an entry. */
const pkisn_light_node *pkisn_light_at(const pkisn_light *light, uint64_t index);

/* Gives a light item's entry, and a view of its bytes, if it is kept whole. */
PKISN_CHECK bool pkisn_light_entry(const pkisn_light *light, const pkisn_light_node *node,
    pkisn_entry *out, pkisn_span *bytes);

/* Empty unless the light item is an abridged revocation. */
pkisn_span pkisn_light_abridgement(const pkisn_light *light, const pkisn_light_node *node);

/* From one light item on, the first abridged revocation of this leaf, or else the count. */
size_t pkisn_light_next_abridged(const pkisn_light *light, const pkisn_hash *leaf, size_t from);

/* light_fold.c: appends a file with the same tree, in which all that has expired is folded
 * and the revocations of leaves are abridged. */
void pkisn_put_light_folded(pkisn_buf *out, const pkisn_light *light);

#endif
