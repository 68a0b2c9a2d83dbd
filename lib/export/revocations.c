#include "export/revocations.h"
#include "revocation/export.h"
#include "tree/spared_file.h"

/* A CA is given once, with the first revocation that needs it. */
static bool
put_revocation(pkisn_ledger *ledger, const pkisn_logged_revocation *logged, bool *given,
    pkisn_buf *out, pkisn_error *err)
{
	const pkisn_state *state = ledger->state;
	const pkisn_spared_list *list = pkisn_state_list(state, &logged->revocation->terms.spared);
	pkisn_node_path path =
	    pkisn_state_node_path(state, pkisn_state_node_at(state, logged->link));
	pkisn_cert *above[PKISN_PATH_MAX];
	pkisn_parsed_entry target;
	pkisn_buf bytes = {0};
	size_t count = 0;
	bool ok = pkisn_ledger_read(ledger, logged->link, &bytes, &target, err);

	for (size_t level = path.count - 1; level-- > 0;) {
		pkisn_ca_no ca = pkisn_state_node(state, path.at[level]).ca;

		if (!given[ca.n])
			above[count++] = pkisn_state_ca(state, ca).cert;
		given[ca.n] = true;
	}
	if (ok)
		pkisn_put_export(out, logged->revocation, target.entry.data, above, count);
	if (list != NULL)
		pkisn_put_spared_pem(out, list, 0, list->part_count);
	pkisn_parsed_entry_free(&target);
	pkisn_buf_free(&bytes);
	return ok && pkisn_buf_ok(out, err);
}

static bool
is_of_expired_leaf(const pkisn_state *state, const pkisn_logged_revocation *logged)
{
	pkisn_node target = pkisn_state_node(state, pkisn_state_node_at(state, logged->link));

	return !logged->revocation->claim.ca && target.not_after < pkisn_state_update_time(state);
}

bool
pkisn_revocations_export(pkisn_ledger *ledger, pkisn_buf *out, size_t *count, pkisn_error *err)
{
	pkisn_state_counts all = pkisn_state_counts_now(ledger->state);
	bool *given = OPENSSL_zalloc(all.cas + 1);
	bool ok = given != NULL || pkisn_fail_memory(err);

	*count = 0;
	for (pkisn_revocation_no at = {0}; ok && at.n < all.revocations; at.n++) {
		pkisn_logged_revocation logged = pkisn_state_revocation(ledger->state, at);

		if (is_of_expired_leaf(ledger->state, &logged))
			continue;
		ok = put_revocation(ledger, &logged, given, out, err);
		++*count;
	}
	OPENSSL_free(given);
	return ok;
}
