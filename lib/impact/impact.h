/* What was done with a CA's key, and what revoking the CA from some time would do. */
#ifndef IMPACT_IMPACT_H
#define IMPACT_IMPACT_H

#include "impact/records.h"
#include "ledger/key_certs.h"
#include "ledger/ledger.h"
#include "revocation/cutoff.h"

typedef enum {
	PKISN_DEED_KNOWN,
	PKISN_DEED_KNOWN_BY_SERIAL,
	PKISN_DEED_UNKNOWN,
	PKISN_DEED_UNRECORDED /* there are no records of its kind to look in */
} pkisn_familiarity;

/* A certificate or a revocation that the key signed. */
typedef struct {
	uint32_t entry;
	uint32_t node; /* of the certificate, or of the revocation's target */
	int64_t registered;
	bool revocation;
	pkisn_familiarity familiarity;
} pkisn_deed;

typedef enum {
	PKISN_FATE_KEPT,
	PKISN_FATE_REISSUE, /* lost, and not unknown to the CA */
	PKISN_FATE_FORGED,  /* lost, and good riddance */
	PKISN_FATE_EXPIRED,
	PKISN_FATE_INVALID, /* revoked, or cut off by another CA's revocation */
	PKISN_FATES
} pkisn_fate;

/* A leaf at any depth below the key, counted once however many paths it has. */
typedef struct {
	uint32_t node;
	pkisn_fate fate;
} pkisn_outcome;

/* Starts as {0}. */
typedef struct {
	pkisn_ledger *ledger;
	const pkisn_cert *ca;
	pkisn_key_certs key_certs;
	size_t other_certs; /* that carry the key, and need revocations of their own */

	pkisn_deed *deeds; /* in the order of the log */
	size_t deed_count, by_familiarity[PKISN_DEED_UNRECORDED + 1];
	const pkisn_deed *suggestion; /* or NULL */
	const pkisn_deed *doubt;      /* an unrecorded revocation before that, or NULL */

	pkisn_outcome *outcomes;
	size_t outcome_count, by_fate[PKISN_FATES];
	pkisn_cutoff cutoff;
} pkisn_impact;

/* Finds the deeds and a time to suggest. The records may be NULL. */
PKISN_CHECK bool pkisn_impact_survey(pkisn_impact *impact, pkisn_ledger *ledger,
    const pkisn_cert *ca, const pkisn_records *records, pkisn_error *err);

/*
 * Then works out the outcomes if this were the only revocation of every certificate with the key.
 */
PKISN_CHECK bool pkisn_impact_weigh(pkisn_impact *impact, int64_t from, pkisn_error *err);

void pkisn_impact_free(pkisn_impact *impact);

#endif
