/* The shares named on a command line, and the key that they give. */
#ifndef OFFLINE_COMMON_QUORUM_H
#define OFFLINE_COMMON_QUORUM_H

#include "ceremony/backup.h"
#include "tools/offline/common/ceremony.h"

/* Starts as {0}. */
typedef struct {
	pkisn_backup backup;
	EVP_PKEY *secret;
	pkisn_signer *signer;
} quorum;

PKISN_CHECK bool quorum_open(quorum *q, ceremony *c, const pkisn_strings *paths);
void quorum_report(const quorum *q, report *r);
void quorum_close(quorum *q);

#endif
