#include "state/validation.h"
#include "state/listing.h"

static bool
add_reached(const pkisn_state *state, pkisn_validation *validation, size_t level,
    const pkisn_reached *reached, pkisn_error *err)
{
	pkisn_listing listing;

	pkisn_listing_stated(state, reached, &listing);
	for (size_t i = 0; i < listing.count; i++) {
		listing.at[i].level = level;
		if (!pkisn_validation_add_revocation(validation, &listing.at[i], false, err))
			return false;
	}
	return true;
}

static bool
has_time(const pkisn_state *state, pkisn_node_no node, const pkisn_registration *promised)
{
	return node_row(state, node)->registration.time == promised->time;
}

bool
pkisn_state_validate(const pkisn_state *state, pkisn_validation *validation,
    const pkisn_commitment *chain, bool leaf_confirmed, int64_t now, pkisn_error *err)
{
	const pkisn_path *path = &validation->path;
	pkisn_node_path known = pkisn_state_follow(state, path);
	pkisn_reached reached;

	for (size_t i = 0; i < path->count; i++) {
		bool logged = i < known.count ? has_time(state, known.at[i], &chain->path[i])
		                              : !path->at[i]->ca && leaf_confirmed;

		if (!logged) {
			validation->verdict.reason = PKISN_NOT_LOGGED;
			return pkisn_fail(err, PKISN_REFUSED, "%s is not in the log",
			    pkisn_cert_site(path->at[i]).text);
		}
	}
	pkisn_validation_begin(validation, chain, state->vendors.at[0],
	    pkisn_buf_span(&state->replacement_bytes));
	validation->history.spared = pkisn_state_spared(state);
	for (size_t i = 0; i < path->count; i++) {
		if (path->at[i]->ca)
			pkisn_reach_node(&state->current, known.at[i], PKISN_NO_REVOCATION,
			    &reached);
		else
			pkisn_reach_leaf(&state->current, known.at[i - 1], &path->at[i]->id,
			    path->at[i]->not_after, &reached);
		if (!add_reached(state, validation, i, &reached, err))
			return false;
	}
	return pkisn_validation_judge(validation, now, err);
}
