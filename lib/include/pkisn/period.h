/* Legitimacy periods: pure arithmetic on times that the caller has already authenticated. */
#ifndef PKISN_PERIOD_H
#define PKISN_PERIOD_H

#include <pkisn/revocation.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
	PKISN_DECIDES,       /* it revokes the leaf, or sets the end of the CA's period */
	PKISN_OUT_OF_PERIOD, /* ignored: registered after its signer was cut off */
	PKISN_OVERRULED,     /* set aside by a revocation that was signed as overruling */
	PKISN_REDUNDANT      /* something else ends the period no later */
} pkisn_effect;

typedef struct {
	pkisn_authority authority;
	int64_t registered;
	int64_t from;        /* for a CA */
	uint32_t signers;    /* for an issuer: bit i is set if path[i] carries the signer's key */
	pkisn_effect effect; /* result */
} pkisn_period_revocation;

/* One certificate of a path. Its period is [registered, end). */
typedef struct {
	bool ca;
	int64_t not_before, not_after, registered;
	pkisn_period_revocation *revocations;
	size_t revocation_count;
	int64_t end;  /* result */
	bool revoked; /* result: a revocation decides */
} pkisn_period;

typedef enum {
	PKISN_STANDING_VALID,
	PKISN_STANDING_REVOKED,
	PKISN_STANDING_ILLEGITIMATE, /* registered outside its parent's period */
	PKISN_STANDING_EXPIRED,
	PKISN_STANDING_PREMATURE /* before its notBefore, or its registration */
} pkisn_standing;

typedef struct {
	pkisn_standing standing;
	size_t culprit; /* unless valid: the certificate at fault */
	bool reissue;   /* valid, but a CA above has since expired or been revoked */
} pkisn_judgement;

/*
 * Fills in the results of a path of 1 to PKISN_PATH_MAX certificates. path[0] is the root. Each
 * revocation of a CA is taken for a compromise that overrules nothing and spares nothing. For the
 * verdict on a real chain, use pkisn_verify().
 */
void pkisn_periods_compute(pkisn_period *path, size_t count);

/* Judges the last certificate of a computed path at the time now. */
PKISN_CHECK pkisn_judgement pkisn_periods_judge(const pkisn_period *path, size_t count,
    int64_t now);

#ifdef __cplusplus
}
#endif
#endif
