#include <stdlib.h>

#include <jansson.h>

#include "api/effect_answers.h"
#include "state/effect_text.h"
#include "state/home.h"

/* Both take over what they are given. */
static json_t *
string_of(pkisn_buf *text)
{
	json_t *string = text->failed ? NULL : json_string(pkisn_buf_text(text));

	pkisn_buf_free(text);
	return string;
}

static bool
put_json(pkisn_buf *out, json_t *object, pkisn_error *err)
{
	char *text = json_dumps(object, JSON_COMPACT);

	json_decref(object);
	if (text == NULL)
		return pkisn_fail_memory(err);
	pkisn_put_format(out, "%s\n", text);
	free(text);
	return pkisn_buf_ok(out, err);
}

/* Makes the array NULL if it cannot. */
static void
append(json_t **array, json_t *value)
{
	if (json_array_append_new(*array, value) != 0) {
		json_decref(*array);
		*array = NULL;
	}
}

static json_t *
path_of(const pkisn_state *state, pkisn_node_no node, pkisn_node_no parent, bool ca)
{
	pkisn_node_path path = pkisn_state_node_path(state, node);
	json_t *names = json_array(), *ids = json_array();
	pkisn_buf who = {0};

	for (size_t i = 0; i < path.count; i++) {
		const pkisn_cert *cert = pkisn_state_cert(state, path.at[i]);
		pkisn_hash id = pkisn_state_node(state, path.at[i]).registration.id;

		if (cert != NULL)
			append(&names, json_string(pkisn_cert_name(cert).text));
		append(&ids, json_string(pkisn_hash_hex(&id).text));
	}
	pkisn_put_who_can_revoke(&who, state, parent, ca);
	return json_pack("{s:o,s:o,s:o}", "path", names, "ids", ids, "closed_by", string_of(&who));
}

static json_t *
paths_of(const pkisn_state *state, const pkisn_effect_nodes *nodes, bool are_parents)
{
	json_t *paths = json_array();

	for (size_t i = 0; i < nodes->count && i < PKISN_EFFECT_PATHS_MAX; i++) {
		pkisn_node node = pkisn_state_node(state, nodes->at[i]);

		append(&paths,
		    path_of(state, nodes->at[i], are_parents ? nodes->at[i] : node.parent,
		        !are_parents && !pkisn_is_none(node.ca)));
	}
	return paths;
}

static bool
unknown(pkisn_error *err)
{
	return pkisn_fail(err, PKISN_REFUSED, "the log has nothing with that id");
}

bool
pkisn_answer_effect(const pkisn_state *state, const pkisn_hash *id, pkisn_buf *out,
    pkisn_error *err)
{
	pkisn_revocation_no number = pkisn_state_find_revocation(state, id);
	pkisn_buf why = {0}, not_sparing = {0};
	pkisn_entry_effect effect;
	pkisn_effect_nodes parents;

	if (pkisn_is_none(number))
		return unknown(err);
	effect = pkisn_effect_of(state, pkisn_state_revocation(state, number).entry);
	parents = pkisn_possible_parents(state, number);
	if (!effect.changes)
		pkisn_put_why_idle(&why, state, number, &effect);
	if (!pkisn_is_none(effect.not_sparing))
		pkisn_put_revocation_name(&not_sparing, state, effect.not_sparing);
	return put_json(out,
	    json_pack("{s:b,s:b,s:o,s:I,s:o,s:o,s:o}", "in_force", effect.open.count == 0,
	        "changes", effect.changes, "why", string_of(&why), "open_count",
	        (json_int_t)effect.open.count, "open_paths", paths_of(state, &effect.open, false),
	        "possible_paths", paths_of(state, &parents, true), "not_spared_by",
	        string_of(&not_sparing)),
	    err);
}

static bool
have_one_issuer(const pkisn_state *state, pkisn_node_no a, pkisn_node_no b)
{
	return pkisn_same(pkisn_state_node(state, a).issuer, pkisn_state_node(state, b).issuer);
}

/* A certificate that is cut off is no home, but an overrule can make it one again. */
bool
pkisn_answer_home(const pkisn_state *state, const pkisn_hash *id, pkisn_buf *out, pkisn_error *err)
{
	pkisn_node_no node = pkisn_state_first_node(state, id), home, first;
	pkisn_key_no key = pkisn_state_key_at(state, node);
	pkisn_buf names = {0}, earlier = {0};

	if (pkisn_is_none(key))
		return unknown(err);
	home = pkisn_home_of(state, key);
	if (pkisn_is_none(home))
		home = node;
	first = pkisn_state_first_with_key(state, key);
	pkisn_put_path_names(&names, state, home);
	if (!pkisn_is_none(pkisn_state_node(state, home).parent) &&
	    !have_one_issuer(state, first, home))
		pkisn_put_path_names(&earlier, state, first);
	return put_json(out,
	    json_pack("{s:o,s:o,s:b,s:b,s:b}", "home", string_of(&names), "earlier",
	        string_of(&earlier), "same_issuer", have_one_issuer(state, home, node),
	        "has_revocation_key", pkisn_state_cert(state, node)->revocation_key != NULL,
	        "key_wide",
	        pkisn_is_key_wide(pkisn_state_now(state), pkisn_state_node(state, node).ca)),
	    err);
}

bool
pkisn_answer_replacement(const pkisn_state *state, const pkisn_hash *id, pkisn_buf *out,
    pkisn_error *err)
{
	const pkisn_logged_entry *logged = pkisn_state_find_replacement(state, id);

	return logged != NULL
	    ? put_json(out, json_pack("{s:I}", "entry", (json_int_t)logged->entry.n), err)
	    : unknown(err);
}
