/* The shares named on a command line or typed, and the key that they give. */
#ifndef OFFLINE_COMMON_QUORUM_H
#define OFFLINE_COMMON_QUORUM_H

#include "ceremony/backup.h"
#include "tools/offline/common/ceremony.h"

/* Starts as {0}. */
typedef struct {
	bool typed; /* by the option */
	pkisn_backup backup;
	EVP_PKEY *secret;
	pkisn_signer *signer;
} quorum;

#define QUORUM_OPTION(q)                                                                 \
	{                                                                                \
		"typed", NULL, "have the holders type their shares", .flag = &(q)->typed \
	}

PKISN_CHECK bool quorum_open(quorum *q, ceremony *c, const pkisn_strings *paths);
void quorum_report(const quorum *q, report *r);
void quorum_close(quorum *q);

#endif
