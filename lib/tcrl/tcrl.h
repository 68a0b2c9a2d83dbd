/* Transparent CRLs: the vendor's signed and logged list of everything that is revoked. */
#ifndef TCRL_TCRL_H
#define TCRL_TCRL_H

#include "tcrl/filter.h"
#include "tree/proof.h"

#define PKISN_TCRL_MAGIC "PKISN TCRL\n"
#define PKISN_TCRL_FILE_MAX ((uint64_t)512 << 20)
#define PKISN_TCRL_HEADER_MAX 4096

/* A list without a filter has the first encoding if a client of 0.1 would judge it rightly. */
#define PKISN_TCRL_BY_CERT 1
#define PKISN_TCRL_BY_KEY 2
#define PKISN_TCRL_FILTERED 3
#define PKISN_TCRL_LAYERS_MAX 16
#define PKISN_TCRL_HASH_LEN 16
#define PKISN_TCRL_REACH_LEN (PKISN_TCRL_HASH_LEN + 5)

typedef struct {
	uint8_t bytes[PKISN_TCRL_HASH_LEN];
} pkisn_tcrl_hash;

typedef enum {
	PKISN_TCRL_HASH_EVERYWHERE = 0,   /* the leaf is revoked on all its paths */
	PKISN_TCRL_HASH_PATH = 1,         /* on this path */
	PKISN_TCRL_HASH_LATER = 2,        /* on those that are newer than the list */
	PKISN_TCRL_HASH_BY_KEY = 3,       /* on all paths through a key */
	PKISN_TCRL_HASH_LATER_BY_KEY = 4, /* on those through a key that are newer than the list */
	PKISN_TCRL_HASH_SPARED = 5        /* the certificate is spared by a list */
} pkisn_tcrl_hash_kind;

/* The second hash is a key's identity or a list's root, or NULL for the kinds that have neither. */
pkisn_tcrl_hash pkisn_tcrl_hash_of(pkisn_tcrl_hash_kind kind, const pkisn_hash *id,
    const pkisn_hash *second);
pkisn_tcrl_hash pkisn_tcrl_hash_of_path(const pkisn_registration *path, size_t count);
int pkisn_tcrl_hash_compare(const void *a, const void *b);

/* What a filter knows a chain by. */
pkisn_hash pkisn_tcrl_filter_key(const pkisn_commitment *chain);

bool pkisn_tcrl_encoding_is_known(unsigned encoding);

/* What the vendor signs, and the log holds. */
typedef struct {
	unsigned encoding;
	pkisn_hash log; /* the id of the log's key */
	int64_t time;   /* the log as of this moment */
	pkisn_hash body;
	pkisn_hash digest; /* of all that: the list's name */
	pkisn_span bytes;
	pkisn_signed parts;
} pkisn_tcrl_header;

/* Fills an empty buffer with the signed header of a list with this body. */
PKISN_CHECK bool pkisn_tcrl_sign(const pkisn_log_key *log, int64_t time, unsigned encoding,
    pkisn_span body, pkisn_signer *vendor, pkisn_buf *out, pkisn_error *err);
PKISN_CHECK bool pkisn_tcrl_header_parse(pkisn_span bytes, pkisn_tcrl_header *out,
    pkisn_error *err);
PKISN_CHECK bool pkisn_tcrl_header_verify(const pkisn_tcrl_header *header, const pkisn_key *vendor,
    pkisn_error *err);

/* Its filter has the chains that were revoked, or ceased to be, since the layer before. */
typedef struct {
	int64_t time;
	pkisn_filter filter;
	pkisn_span bytes;
} pkisn_tcrl_layer;

/* A list or a delta, as views into its file. */
typedef struct {
	pkisn_tcrl_header header;
	pkisn_commitment commitment;
	bool delta;
	pkisn_span body; /* of a delta: the changes */

	/* Of a list. The last three are the parts of "cas". */
	pkisn_span cas, hashes;
	pkisn_span ca_revocations, ca_reaches, vendor_replacements;
	pkisn_tcrl_layer layers[PKISN_TCRL_LAYERS_MAX];
	size_t layer_count;
} pkisn_tcrl;

/* The layers of a filtered list follow. */
void pkisn_put_tcrl_body(pkisn_buf *out, pkisn_span cas, pkisn_span hashes);
void pkisn_put_tcrl_layer(pkisn_buf *out, int64_t time, pkisn_span filter);
void pkisn_put_tcrl(pkisn_buf *out, const pkisn_tcrl *tcrl);

/* Finds the parts of a list's body, by its header's encoding. False if it is malformed. */
PKISN_CHECK bool pkisn_tcrl_split_body(pkisn_tcrl *tcrl);

/* A list's body is checked against its header. No signature is. */
PKISN_CHECK bool pkisn_tcrl_parse(pkisn_span bytes, pkisn_tcrl *out, pkisn_error *err);

/* That the vendor signed it, for this log, and that the log has promised to hold it. */
PKISN_CHECK bool pkisn_tcrl_verify(const pkisn_tcrl *tcrl, const pkisn_log_key *log,
    const pkisn_key *vendor, pkisn_error *err);

/* Whether the list revokes the leaf of this path, whose commitment this is. */
bool pkisn_tcrl_lists(const pkisn_tcrl *tcrl, const pkisn_path *path,
    const pkisn_commitment *chain);

/* The log admits nothing after a cut-off unless it is spared, so what is newer than the list is. */
bool pkisn_tcrl_spares(const pkisn_tcrl *tcrl, const pkisn_spared *list, const pkisn_hash *id,
    int64_t registered);

/* Appends the file of the delta from one list to a later one. */
PKISN_CHECK bool pkisn_tcrl_subtract(const pkisn_tcrl *base, const pkisn_tcrl *list, pkisn_buf *out,
    pkisn_error *err);

/* Appends the file of the list that an update, a delta or a whole list, makes of the base. */
PKISN_CHECK bool pkisn_tcrl_apply(const pkisn_tcrl *base, const pkisn_tcrl *update, pkisn_buf *out,
    pkisn_error *err);

#endif
