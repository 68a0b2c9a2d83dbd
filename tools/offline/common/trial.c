#include "tools/offline/common/trial.h"
#include "ceremony/key_material.h"

bool
trial_run(hsm_token *token, const hsm_key_order *order, pkisn_buf *remarks, pkisn_error *err)
{
	hsm_key_order throwaway = {order->algorithm, order->role, order->origin, NULL};
	pkisn_buf material = PKISN_SECRET;
	bool ok = (!hsm_origin_is_import(order->origin) ||
	              (pkisn_key_material_generate(order->algorithm, &material, err) &&
	                  pkisn_key_material_expand(order->algorithm, pkisn_buf_span(&material),
	                      &throwaway.secret, err))) &&
	    hsm_key_try(token, &throwaway, remarks, err);

	EVP_PKEY_free(throwaway.secret);
	pkisn_buf_free(&material);
	return ok;
}

void
trial_report_remarks(report *out, const pkisn_buf *remarks)
{
	for (pkisn_reader lines = {.rest = pkisn_buf_span(remarks)}; lines.rest.len > 0;) {
		pkisn_span line = pkisn_get_line(&lines);

		report_note(out, "Note that %.*s.", (int)line.len, line.data);
	}
}

bool
trial_for_plan(ceremony *c, const hsm_key_order *order)
{
	pkisn_buf remarks = {0};
	bool ok = trial_run(c->keys.token, order, &remarks, &c->tool.error);

	if (ok) {
		report_say(&c->tool.report,
		    "A throwaway key of this kind was made, tested and removed.");
		trial_report_remarks(&c->tool.report, &remarks);
	}
	pkisn_buf_free(&remarks);
	return ok || pkisn_fail_also(&c->tool.error, "rk-probe tells what this token can do");
}
