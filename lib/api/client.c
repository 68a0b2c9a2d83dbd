#include <inttypes.h>
#include <string.h>

#include <jansson.h>

#include "api/client.h"
#include "input/object.h"

#define SMALL_ANSWER 16384

static bool
get(const pkisn_api_client *remote, pkisn_request *request, size_t limit, const char *path,
    pkisn_error *err)
{
	request->limit = limit;
	pkisn_put_text(&request->path, path);
	return pkisn_http_client_call(remote->client, request, err);
}

/* An answer that cannot be read is the network's fault or the server's, not the user's input. */
static bool
bad_answer(const char *what, pkisn_error *err)
{
	if (err->status == PKISN_INPUT)
		err->status = PKISN_SYSTEM;
	return pkisn_fail_in(err, "the %s that was sent", what);
}

bool
pkisn_api_get_checkpoint(const pkisn_api_client *remote, pkisn_checkpoint *out, pkisn_error *err)
{
	pkisn_request request = {0};
	bool ok = get(remote, &request, PKISN_NOTE_MAX, "/checkpoint", err) &&
	    (pkisn_checkpoint_open(pkisn_buf_span(&request.answer), &remote->key, out, err) ||
	        bad_answer("checkpoint", err));

	pkisn_request_free(&request);
	return ok;
}

bool
pkisn_api_get_head(const pkisn_api_client *remote, pkisn_signed_root *out, pkisn_error *err)
{
	pkisn_request request = {0};
	bool ok = get(remote, &request, SMALL_ANSWER, "/v1/head", err);
	pkisn_reader reader = {.rest = pkisn_buf_span(&request.answer)};

	pkisn_get_signed_root(&reader, out);
	ok = ok &&
	    ((pkisn_reader_done(&reader) &&
	         pkisn_checkpoint_holds(&out->checkpoint, &remote->key)) ||
	        pkisn_fail(err, PKISN_SYSTEM, "the root that was sent is not signed by %s",
	            remote->key.name));
	pkisn_request_free(&request);
	return ok;
}

static bool
read_hash(const json_t *value, pkisn_hash *out)
{
	return json_is_string(value) &&
	    pkisn_hash_from_hex(pkisn_span_of(json_string_value(value)), out);
}

static bool
read_consistency(const pkisn_buf *answer, pkisn_hash *old_root, pkisn_hashes *proof)
{
	json_t *object = json_loadb(pkisn_buf_text(answer), answer->len, 0, NULL);
	const json_t *hashes = json_object_get(object, "proof");
	bool ok = read_hash(json_object_get(object, "old_root"), old_root) &&
	    json_array_size(hashes) <= PKISN_COUNT(proof->at);

	for (proof->count = 0; ok && proof->count < json_array_size(hashes); proof->count++)
		ok = read_hash(json_array_get(hashes, proof->count), &proof->at[proof->count]);
	json_decref(object);
	return ok;
}

bool
pkisn_api_get_consistency(const pkisn_api_client *remote, const pkisn_tree *tree, pkisn_tree *old,
    pkisn_hashes *proof, pkisn_error *err)
{
	pkisn_request request = {0};
	bool ok;

	pkisn_put_format(&request.path, "/v1/consistency?old=%" PRIu64 "&size=%" PRIu64, old->size,
	    tree->size);
	ok = get(remote, &request, SMALL_ANSWER, "", err) &&
	    ((read_consistency(&request.answer, &old->root, proof) &&
	         pkisn_merkle_extends(tree, old, proof)) ||
	        pkisn_fail(err, PKISN_SYSTEM, "the consistency proof that was sent does not hold"));
	pkisn_request_free(&request);
	return ok;
}

static bool
take_root(void *roots, const pkisn_object *object, pkisn_error *err)
{
	return pkisn_certs_add_der(roots, object->data, err);
}

bool
pkisn_api_get_roots(const pkisn_api_client *remote, pkisn_certs *out, pkisn_error *err)
{
	pkisn_request request = {0};
	pkisn_input in = {0};
	bool ok = get(remote, &request, PKISN_FILE_MAX, "/v1/roots", err) &&
	    pkisn_input_from(&in, "/v1/roots", pkisn_buf_span(&request.answer), err) &&
	    (pkisn_objects_scan(&in, take_root, out, err) || bad_answer("list of roots", err));

	pkisn_input_close(&in);
	pkisn_request_free(&request);
	return ok;
}

void
pkisn_api_request_entry(pkisn_request *request, const char *route,
    const pkisn_revocation *revocation, const pkisn_certs *chain)
{
	pkisn_request_free(request);
	request->limit = SMALL_ANSWER;
	pkisn_put_text(&request->path, route);
	if (revocation != NULL)
		pkisn_put_span(&request->body, pkisn_buf_span(&revocation->der));
	for (size_t i = 0; i < chain->count; i++)
		pkisn_put_span(&request->body, pkisn_buf_span(&chain->at[i]->der));
}

void
pkisn_api_request_replacement(pkisn_request *request, pkisn_span replacement)
{
	pkisn_api_request_entry(request, "/v1/vendor-key", NULL, &(pkisn_certs){0});
	pkisn_put_span(&request->body, replacement);
}

bool
pkisn_api_read_commitment(const pkisn_api_client *remote, const pkisn_request *request,
    pkisn_commitment_kind kind, pkisn_commitment *out, pkisn_error *err)
{
	return (pkisn_commitment_parse(pkisn_buf_span(&request->answer), out, err) &&
	           pkisn_commitment_verify(out, &remote->key, err) &&
	           (out->kind == kind ||
	               pkisn_fail(err, PKISN_REFUSED, "it is for a %s",
	                   pkisn_commitment_kind_name(out->kind)))) ||
	    bad_answer("commitment", err);
}

void
pkisn_api_request_proof(pkisn_request *request, const pkisn_commitment *commitment)
{
	pkisn_request_free(request);
	request->limit = PKISN_PROOF_MAX;
	for (size_t i = 0; i < commitment->count; i++) {
		pkisn_hash key = pkisn_registration_key(&commitment->path[i]);

		pkisn_put_format(&request->path, "%s%s", i == 0 ? "/v1/proof?path=" : ",",
		    pkisn_hash_hex(&key).text);
	}
}

bool
pkisn_api_read_proof(const pkisn_api_client *remote, const pkisn_request *request,
    const pkisn_commitment *commitment, pkisn_proof *out, pkisn_error *err)
{
	return (pkisn_proof_parse(pkisn_buf_span(&request->answer), out, err) &&
	           pkisn_proof_verify(out, commitment, &remote->key, err)) ||
	    bad_answer("proof", err);
}

bool
pkisn_api_get_proof(const pkisn_api_client *remote, const pkisn_commitment *commitment,
    pkisn_request *request, pkisn_proof *out, pkisn_error *err)
{
	pkisn_api_request_proof(request, commitment);
	return pkisn_http_client_call(remote->client, request, err) &&
	    pkisn_api_read_proof(remote, request, commitment, out, err);
}

bool
pkisn_api_get_tile(const pkisn_api_client *remote, pkisn_tile tile, pkisn_buf *out,
    pkisn_error *err)
{
	pkisn_request request = {0};
	bool ok;

	pkisn_put_text(&request.path, "/");
	if ((ok = get(remote, &request, PKISN_BUNDLE_MAX, pkisn_tile_format(tile).text, err))) {
		pkisn_put_span(out, pkisn_buf_span(&request.answer));
		ok = pkisn_buf_ok(out, err);
	} else if (request.status == 404 && tile.width < PKISN_TILE_WIDTH) {
		tile.width = PKISN_TILE_WIDTH; /* it has been filled since */
		ok = pkisn_api_get_tile(remote, tile, out, err);
	}
	pkisn_request_free(&request);
	return ok;
}

static bool
tile_node(void *arg, unsigned level, uint64_t index, pkisn_hash *out, pkisn_error *err)
{
	unsigned height = level % PKISN_TILE_HEIGHT;
	pkisn_tiles *tiles = arg;
	pkisn_tile tile = pkisn_tile_of((int)(level / PKISN_TILE_HEIGHT),
	    (index << height) / PKISN_TILE_WIDTH, tiles->size);
	__typeof__(&tiles->cached[0][0]) slot =
	    &tiles->cached[tile.level][tile.width < PKISN_TILE_WIDTH];
	pkisn_hash hashes[PKISN_TILE_WIDTH / 2];
	pkisn_reader reader;

	if (slot->hashes.len == 0 || slot->index != tile.index) {
		pkisn_buf_free(&slot->hashes);
		slot->index = tile.index;
		if (!pkisn_api_get_tile(tiles->remote, tile, &slot->hashes, err))
			return false;
	}
	reader = (pkisn_reader){.rest = pkisn_buf_span(&slot->hashes)};
	pkisn_get(&reader, (index << height) % PKISN_TILE_WIDTH * sizeof(pkisn_hash));
	pkisn_get_bytes(&reader, hashes, sizeof(pkisn_hash) << height);
	*out = pkisn_merkle_fold(hashes, height);
	return !reader.failed ||
	    pkisn_fail(err, PKISN_SYSTEM, "the %s that was sent is cut short",
	        pkisn_tile_format(tile).text);
}

pkisn_tree_source
pkisn_tiles_source(pkisn_tiles *tiles)
{
	return (pkisn_tree_source){tile_node, tiles};
}

void
pkisn_tiles_free(pkisn_tiles *tiles)
{
	for (size_t level = 0; level < PKISN_TILE_LEVELS; level++) {
		pkisn_buf_free(&tiles->cached[level][0].hashes);
		pkisn_buf_free(&tiles->cached[level][1].hashes);
	}
}
