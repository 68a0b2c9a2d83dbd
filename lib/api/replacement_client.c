#include <jansson.h>

#include "api/replacement_client.h"
#include "state/parsed_entry.h"

#define ANSWER_MAX 16384

static bool
find_index(const pkisn_api_client *remote, const pkisn_hash *id, uint64_t *out, pkisn_error *err)
{
	pkisn_request request = {.limit = ANSWER_MAX};
	json_t *answer;
	bool ok;

	pkisn_put_format(&request.path, "/v1/replacement?id=%s", pkisn_hash_hex(id).text);
	ok = pkisn_http_client_call(remote->client, &request, err);
	answer = json_loadb(pkisn_buf_text(&request.answer), request.answer.len, 0, NULL);
	*out = (uint64_t)json_integer_value(json_object_get(answer, "entry"));
	json_decref(answer);
	pkisn_request_free(&request);
	return ok;
}

static bool
is_promised(pkisn_span entry, const pkisn_registration *promised)
{
	pkisn_parsed_entry item;
	pkisn_error ignored;
	bool same = pkisn_parsed_entry_from_bytes(entry, &item, &ignored) &&
	    item.entry.type == PKISN_ENTRY_VENDOR_KEY && item.entry.time == promised->time &&
	    pkisn_hash_equal(&item.id, &promised->id);

	pkisn_parsed_entry_free(&item);
	return same;
}

static bool
includes(pkisn_span bundle, uint64_t index, const pkisn_tree *tree, const pkisn_hashes *proof,
    const pkisn_registration *promised)
{
	pkisn_reader reader = {.rest = bundle};
	pkisn_span entry = {0};
	pkisn_hash leaf;

	for (uint64_t i = 0; i <= index % PKISN_TILE_WIDTH; i++)
		entry = pkisn_get_vector(&reader, 2);
	leaf = pkisn_merkle_leaf(entry);
	return pkisn_merkle_includes(tree, index, &leaf, proof) && is_promised(entry, promised);
}

static bool
broken(pkisn_error *err)
{
	return pkisn_fail(err, PKISN_REFUSED,
	    "the log BROKE its commitment: the replacement is not where it says; give the receipt "
	    "to pkisn-monitor --check");
}

bool
pkisn_api_prove_replacement(const pkisn_api_client *remote, const pkisn_tree *tree,
    const pkisn_registration *promised, pkisn_error *err)
{
	pkisn_tiles tiles = {.remote = remote, .size = tree->size};
	pkisn_tree_source source = pkisn_tiles_source(&tiles);
	pkisn_buf bundle = {0};
	pkisn_hashes proof;
	uint64_t index;
	bool ok = find_index(remote, &promised->id, &index, err) &&
	    (index < tree->size || broken(err)) &&
	    pkisn_api_get_tile(remote,
	        pkisn_tile_of(PKISN_TILE_ENTRIES, index / PKISN_TILE_WIDTH, tree->size), &bundle,
	        err) &&
	    pkisn_merkle_inclusion(&source, index, tree->size, &proof, err) &&
	    (includes(pkisn_buf_span(&bundle), index, tree, &proof, promised) || broken(err));

	pkisn_buf_free(&bundle);
	pkisn_tiles_free(&tiles);
	return ok;
}
