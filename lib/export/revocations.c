#include "export/revocations.h"
#include "revocation/export.h"
#include "tree/spared_file.h"

/* A CA is given once, with the first revocation that needs it. */
static bool
put_revocation(pkisn_ledger *ledger, const pkisn_logged_revocation *logged, bool *given,
    pkisn_buf *out, pkisn_error *err)
{
	const pkisn_state *state = ledger->state;
	uint32_t list = pkisn_state_list(state, &logged->revocation->terms.spared);
	pkisn_cert *above[PKISN_PATH_MAX];
	pkisn_parsed_entry target;
	pkisn_buf bytes = {0};
	size_t count = 0;
	bool ok = pkisn_ledger_read(ledger, logged->link, &bytes, &target, err);

	for (uint32_t node = pkisn_state_node_at(state, logged->link);
	     (node = state->nodes[node].parent) != PKISN_NONE;) {
		if (!given[state->nodes[node].ca])
			above[count++] = pkisn_state_cert(state, node);
		given[state->nodes[node].ca] = true;
	}
	if (ok)
		pkisn_put_export(out, logged->revocation, target.entry.data, above, count);
	if (list != PKISN_NONE)
		pkisn_put_spared_pem(out, &state->lists[list], 0, state->lists[list].part_count);
	pkisn_parsed_entry_free(&target);
	pkisn_buf_free(&bytes);
	return ok && pkisn_buf_ok(out, err);
}

bool
pkisn_revocations_export(pkisn_ledger *ledger, pkisn_buf *out, size_t *count, pkisn_error *err)
{
	const pkisn_state *state = ledger->state;
	bool *given = OPENSSL_zalloc(state->ca_count + 1);
	bool ok = given != NULL || pkisn_fail_memory(err);

	*count = 0;
	for (size_t i = 0; ok && i < state->revocation_count; i++) {
		const pkisn_logged_revocation *logged = &state->revocations[i];

		if (!logged->revocation->claim.ca &&
		    state->nodes[pkisn_state_node_at(state, logged->link)].not_after <
		        pkisn_state_update_time(state))
			continue;
		ok = put_revocation(ledger, logged, given, out, err);
		++*count;
	}
	OPENSSL_free(given);
	return ok;
}
