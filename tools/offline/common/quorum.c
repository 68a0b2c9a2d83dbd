#include "tools/offline/common/quorum.h"
#include "tools/offline/common/typed_shares.h"

bool
quorum_open(quorum *q, ceremony *c, const pkisn_strings *paths)
{
	pkisn_share shares[PKISN_SHARES_MAX] = {0};
	pkisn_error *err = &c->tool.error;
	size_t count = paths->count;
	bool ok = count <= PKISN_SHARES_MAX ||
	    tool_misuse(&c->tool, "a backup has at most %d shares", PKISN_SHARES_MAX);

	for (size_t i = 0; ok && i < paths->count; i++) {
		pkisn_hash digest;

		if ((ok = pkisn_share_load(paths->at[i], &shares[i], &digest, err)))
			c->keys.loader.seen(c->keys.loader.arg, paths->at[i], &digest);
	}
	ok = ok && (!q->typed || typed_shares_read(shares, &count, err));
	for (size_t i = 0; ok && i < count; i++)
		report_append(&c->tool.report, "share_numbers", json_integer(shares[i].number));
	ok = ok && pkisn_backup_restore(shares, count, &q->secret, err) &&
	    pkisn_signer_from_pkey(q->secret, &q->signer, err);
	q->backup = shares[0].backup;
	for (size_t i = 0; i < PKISN_SHARES_MAX; i++)
		pkisn_share_free(&shares[i]);
	return ok;
}

void
quorum_report(const quorum *q, report *r)
{
	report_text(r, "backup", NULL, "%s", pkisn_backup_describe(&q->backup).text);
	report_text(r, NULL, "Backup", "%s (any %u of %u shares)",
	    pkisn_backup_describe(&q->backup).text, q->backup.threshold, q->backup.total);
	report_text(r, "role", "Role", "%s", pkisn_role_name(q->backup.role));
	report_text(r, "algorithm", "Algorithm", "%s", q->backup.algorithm->name);
}

void
quorum_close(quorum *q)
{
	pkisn_signer_free(q->signer);
	EVP_PKEY_free(q->secret);
}
