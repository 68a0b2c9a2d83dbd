/* A log or a monitor, seen from outside. What these give has been verified with the log's key. */
#ifndef API_CLIENT_H
#define API_CLIENT_H

#include "http/client.h"
#include "tree/proof.h"
#include "tree/tile.h"

typedef struct {
	pkisn_http_client *client;
	pkisn_log_key key;
} pkisn_api_client;

PKISN_CHECK bool pkisn_api_get_checkpoint(const pkisn_api_client *remote, pkisn_checkpoint *out,
    pkisn_error *err);
PKISN_CHECK bool pkisn_api_get_head(const pkisn_api_client *remote, pkisn_signed_root *out,
    pkisn_error *err);

/* What root a tree had at an earlier size, with the proof of that. */
PKISN_CHECK bool pkisn_api_get_consistency(const pkisn_api_client *remote, const pkisn_tree *tree,
    pkisn_tree *old, pkisn_hashes *proof, pkisn_error *err);

/* Adds the accepted roots. These rest on the server's word. */
PKISN_CHECK bool pkisn_api_get_roots(const pkisn_api_client *remote, pkisn_certs *out,
    pkisn_error *err);

/* These fill in a request, and read its answer, so that many can run at once. */
void pkisn_api_request_entry(pkisn_request *request, const char *route,
    const pkisn_revocation *revocation, const pkisn_certs *chain);
void pkisn_api_request_replacement(pkisn_request *request, pkisn_span replacement);
PKISN_CHECK bool pkisn_api_read_commitment(const pkisn_api_client *remote,
    const pkisn_request *request, pkisn_commitment_kind kind, pkisn_commitment *out,
    pkisn_error *err);
void pkisn_api_request_proof(pkisn_request *request, const pkisn_commitment *commitment);
PKISN_CHECK bool pkisn_api_read_proof(const pkisn_api_client *remote, const pkisn_request *request,
    const pkisn_commitment *commitment, pkisn_proof *out, pkisn_error *err);

/* Both, for one proof, which is a view into the request. */
PKISN_CHECK bool pkisn_api_get_proof(const pkisn_api_client *remote,
    const pkisn_commitment *commitment, pkisn_request *request, pkisn_proof *out, pkisn_error *err);

/* Appends a tile, whose contents nothing has vouched for yet. A partial one may come out longer. */
PKISN_CHECK bool pkisn_api_get_tile(const pkisn_api_client *remote, pkisn_tile tile, pkisn_buf *out,
    pkisn_error *err);

/* The hash tiles of a tree of one size, as a source of proofs. Starts with the first two set. */
typedef struct {
	const pkisn_api_client *remote;
	uint64_t size;
	struct {
		uint64_t index;
		pkisn_buf hashes;
	} cached[PKISN_TILE_LEVELS][2]; /* the last full one that was used, and the partial one */
} pkisn_tiles;

pkisn_tree_source pkisn_tiles_source(pkisn_tiles *tiles);
void pkisn_tiles_free(pkisn_tiles *tiles);

#endif
