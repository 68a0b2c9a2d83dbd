/* What was done with a CA's key, and what revoking the CA from some time would do. */
#ifndef IMPACT_IMPACT_H
#define IMPACT_IMPACT_H

#include "ledger/ledger.h"
#include "records/records.h"
#include "revocation/cutoff.h"
#include "state/proposal.h"

typedef enum {
	PKISN_MATCH_KNOWN, /* by its whole contents, its precertificate or its fingerprint */
	PKISN_MATCH_KNOWN_BY_SERIAL, /* which a thief can copy */
	PKISN_MATCH_UNKNOWN,
	PKISN_MATCH_UNRECORDED, /* there are no records of its kind to look in */
	PKISN_MATCH_DOUBTFUL,   /* not known, but the records may be at fault */
	PKISN_MATCHES
} pkisn_record_match;

/* A certificate or a revocation that the key signed. */
typedef struct {
	pkisn_entry_no entry;
	pkisn_node_no node;             /* of the certificate, or of the revocation's target */
	pkisn_revocation_no revocation; /* none for a certificate */
	int64_t registered;
	pkisn_record_match match;
	pkisn_doubt_kind doubt; /* PKISN_DOUBTS for none */
	bool undone; /* by the forecast: a revocation that no longer counts on some path */
} pkisn_signed_entry;

typedef enum {
	PKISN_OUTCOME_KEPT,
	PKISN_OUTCOME_REISSUE, /* lost, and not unknown to the CA */
	PKISN_OUTCOME_FORGED,  /* lost, and not in the CA's records */
	PKISN_OUTCOME_EXPIRED,
	PKISN_OUTCOME_INVALID, /* revoked, or cut off by another CA's revocation */
	PKISN_OUTCOMES
} pkisn_outcome;

/* A leaf at any depth below the key, counted once however many paths it has. */
typedef struct {
	pkisn_node_no node;
	pkisn_outcome outcome; /* the best on any of its paths */
	bool partly;           /* it is kept, but lost on another path */
} pkisn_leaf_outcome;

/* A record that the log lacks, in words. Those that the record does not give are empty. */
typedef struct {
	const char *what;                   /* "certificate", "ca_certificate" or "revocation" */
	char *site, *subject, *serial, *id; /* in one allocation, which the first begins */
	int64_t not_after;                  /* or 0 */
} pkisn_unlogged;

/* Starts as {0}. */
typedef struct {
	pkisn_ledger *ledger;
	pkisn_cert *ca;
	pkisn_records *records; /* or NULL */
	pkisn_key_no key;

	pkisn_signed_entry *entries; /* in the order of the log */
	size_t entry_count, by_match[PKISN_MATCHES];
	const pkisn_signed_entry *suggestion; /* or NULL */

	size_t never_logged; /* the key's unexpired certificates and its revocations, in the records
	                        only */
	pkisn_unlogged *unlogged; /* the first of those */
	size_t unlogged_count;
	pkisn_spared_list spared;

	pkisn_proposal proposal; /* that the forecast assumes */
	pkisn_leaf_outcome *outcomes;
	size_t outcome_count, by_outcome[PKISN_OUTCOMES], partly_kept;
	pkisn_cutoff cutoff;
} pkisn_impact;

/* First: finds what the key signed, and a time to suggest. The records may be NULL. */
PKISN_CHECK bool pkisn_impact_find_entries(pkisn_impact *impact, pkisn_ledger *ledger,
    pkisn_cert *ca, pkisn_records *records, pkisn_error *err);

/* Second: counts what was never logged, lists the first of that and, if asked to, lists what a
 * cut-off at this time should spare. */
PKISN_CHECK bool pkisn_impact_find_spared(pkisn_impact *impact, int64_t from, bool spare,
    size_t list_max, pkisn_error *err);

/* Third: adds the revocation to the ledger's state, in memory only, and judges every leaf by the
 * log's own rules. The ledger can then only be read. */
PKISN_CHECK bool pkisn_impact_forecast(pkisn_impact *impact, int64_t from, pkisn_error *err);

void pkisn_impact_free(pkisn_impact *impact);

/* Whether a node's parent has the key. */
bool pkisn_impact_is_child(const pkisn_impact *impact, pkisn_node_no node);

#endif
