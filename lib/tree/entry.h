/* The entries of the TimeTree. */
#ifndef TREE_ENTRY_H
#define TREE_ENTRY_H

#include "base/hash.h"

#define PKISN_ENTRY_MAX 65535

/* The version of the rules that this code applies to new entries. */
#define PKISN_RULES 2

typedef enum {
	PKISN_ENTRY_RULES =
	    0, /* the first, and each upgrade: the rules' version and the vendor's key */
	PKISN_ENTRY_CERT = 1,
	PKISN_ENTRY_REVOCATION = 2,
	PKISN_ENTRY_TCRL = 3,
	PKISN_ENTRY_UPDATE = 4,
	PKISN_ENTRY_SPARED = 5,    /* a part of a list */
	PKISN_ENTRY_VENDOR_KEY = 6 /* a replacement */
} pkisn_entry_type;

/* What closes an update. The counts let others prove that they have left nothing out. */
typedef struct {
	int64_t time;
	pkisn_hash revtree;
	uint32_t revocations,
	    ca_entries; /* since the log began; see pkisn_parsed_entry_is_counted() */
} pkisn_update;

typedef struct {
	pkisn_entry_type type;
	int64_t time;
	uint64_t link; /* the entry of a certificate's parent (or 0), or a revocation's target */
	unsigned rules;
	pkisn_span data;
	pkisn_update update;
} pkisn_entry;

void pkisn_put_entry(pkisn_buf *out, const pkisn_entry *entry);

/* The data is a view, and is not looked at. */
PKISN_CHECK bool pkisn_entry_parse(pkisn_span bytes, pkisn_entry *out, pkisn_error *err);

/* The leaf hash, which is zero if memory ran out, and then matches nothing. */
pkisn_hash pkisn_entry_hash(const pkisn_entry *entry);

pkisn_entry pkisn_entry_of_update(const pkisn_update *update);

#endif
