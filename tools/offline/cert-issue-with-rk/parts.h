/* What the files of cert-issue-with-rk share. */
#ifndef CERT_ISSUE_WITH_RK_PARTS_H
#define CERT_ISSUE_WITH_RK_PARTS_H

#include "issue/baseline.h"
#include "issue/issue.h"
#include "tools/offline/common/ceremony.h"

typedef struct {
	ceremony ceremony;
	bool self_signed, baseline;
	const char *csr, *reissue, *issuer, *subject, *key, *rk, *out;
	const char *days, *not_before, *not_after, *path_len;

	pkisn_issuance order;
	X509_NAME *name;
	pkisn_key *revocation_key;
	pkisn_certs old;
	pkisn_draft draft;
	pkisn_baseline_result baseline_result;
} job;

/* plan.c: what the officer confirms. */
void show_plan(job *j, report *out);

#endif
