#include <inttypes.h>
#include <stdio.h>

#include "base/hash.h"
#include "evidence/finding.h"

void
pkisn_finding_of_invalid_entry(pkisn_finding *finding, uint64_t index)
{
	finding->kind = "invalid_entry";
	finding->account.status = PKISN_REFUSED;
	pkisn_error_prefix(&finding->account,
	    "the log signed a checkpoint whose entry %" PRIu64 " is invalid", index);
}

bool
pkisn_finding_name_file(pkisn_finding *finding, const char *folder, pkisn_span evidence,
    pkisn_error *err)
{
	pkisn_hash digest = pkisn_sha256(evidence);
	char name[64];

	snprintf(name, sizeof(name), "%s-%.16s.evidence", finding->kind,
	    pkisn_hash_hex(&digest).text);
	finding->file = pkisn_file_in(folder, name);
	return pkisn_folder_make(folder, 0, err);
}
