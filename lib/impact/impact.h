/* What was done with a CA's key, and what revoking the CA from some time would do. */
#ifndef IMPACT_IMPACT_H
#define IMPACT_IMPACT_H

#include "impact/records.h"
#include "ledger/key_certs.h"
#include "ledger/ledger.h"
#include "revocation/cutoff.h"

typedef enum {
	PKISN_MATCH_KNOWN,
	PKISN_MATCH_KNOWN_BY_SERIAL,
	PKISN_MATCH_UNKNOWN,
	PKISN_MATCH_UNRECORDED /* there are no records of its kind to look in */
} pkisn_record_match;

/* A certificate or a revocation that the key signed. */
typedef struct {
	uint32_t entry;
	uint32_t node; /* of the certificate, or of the revocation's target */
	int64_t registered;
	bool revocation;
	pkisn_record_match match;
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
	uint32_t node;
	pkisn_outcome outcome;
} pkisn_leaf_outcome;

/* Starts as {0}. */
typedef struct {
	pkisn_ledger *ledger;
	const pkisn_cert *ca;
	pkisn_key_certs key_certs;
	size_t other_certs; /* that carry the key, and need revocations of their own */

	pkisn_signed_entry *entries; /* in the order of the log */
	size_t entry_count, by_match[PKISN_MATCH_UNRECORDED + 1];
	const pkisn_signed_entry *suggestion; /* or NULL */
	const pkisn_signed_entry *doubt;      /* an unrecorded revocation before that, or NULL */

	pkisn_leaf_outcome *outcomes;
	size_t outcome_count, by_outcome[PKISN_OUTCOMES];
	pkisn_cutoff cutoff;
} pkisn_impact;

/* Finds what the key signed, and a time to suggest. The records may be NULL. */
PKISN_CHECK bool pkisn_impact_find_entries(pkisn_impact *impact, pkisn_ledger *ledger,
    const pkisn_cert *ca, const pkisn_records *records, pkisn_error *err);

/*
 * Then works out the outcomes if this were the only revocation of every certificate with the key.
 */
PKISN_CHECK bool pkisn_impact_forecast(pkisn_impact *impact, int64_t from, pkisn_error *err);

void pkisn_impact_free(pkisn_impact *impact);

#endif
