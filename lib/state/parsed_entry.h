/* An entry with its contents parsed, and the summary in which a leaf is remembered. */
#ifndef STATE_PARSED_ENTRY_H
#define STATE_PARSED_ENTRY_H

#include "revocation/message.h"
#include "revocation/vendor_key.h"
#include "tree/entry.h"
#include "tree/spared.h"
#include "x509/cert.h"

/* Starts as {0}, and owns what it points to. */
typedef struct {
	pkisn_entry entry;
	pkisn_hash id; /* of the certificate, the revocation, the TCRL or the replacement */
	int64_t not_after;
	pkisn_cert *cert; /* NULL for a leaf that was read from its summary */
	pkisn_revocation *revocation;
	pkisn_key *vendor;
	pkisn_spared_part spared;
	pkisn_replacement replacement;
} pkisn_parsed_entry;

/* Both leave views into the bytes. Free the item even after a failure. */
PKISN_CHECK bool pkisn_parsed_entry_from_bytes(pkisn_span bytes, pkisn_parsed_entry *out,
    pkisn_error *err);
PKISN_CHECK bool pkisn_parsed_entry_from_summary(pkisn_span bytes, pkisn_parsed_entry *out,
    pkisn_error *err);

bool pkisn_parsed_entry_is_leaf(const pkisn_parsed_entry *item);

/*
 * Whether an update's second count includes it. Under version 1 of the rules, that is of the CAs'
 * revocations. Since then it is of all that a CA's period can depend on.
 */
bool pkisn_parsed_entry_is_counted(const pkisn_parsed_entry *item, unsigned rules);

/* All that the state needs of a leaf. Every other entry is its own summary. */
void pkisn_put_summary(pkisn_buf *out, const pkisn_parsed_entry *leaf);

/* Whether a summary is a leaf's, and if so when that expires. */
bool pkisn_summary_is_leaf(pkisn_span summary, int64_t *not_after);

/* Takes a reference. */
pkisn_parsed_entry pkisn_parsed_entry_from_cert(pkisn_cert *cert, uint64_t parent, int64_t time);
void pkisn_parsed_entry_free(pkisn_parsed_entry *item);

#endif
