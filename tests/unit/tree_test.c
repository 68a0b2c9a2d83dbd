/* Merkle trees, notes and tiles, against the public vectors and against definitions. */
#include <jansson.h>

#include "base/input.h"
#include "base/output.h"
#include "tests/unit/unit.h"
#include "tree/revtree.h"
#include "tree/timetree.h"

static void
read_vector(const char *name, pkisn_buf *out)
{
	pkisn_filename path =
	    pkisn_file_in(getenv("VECTORS") != NULL ? getenv("VECTORS") : "", name);
	pkisn_error err;

	if (!pkisn_file_exists(path.text))
		skip();
	assert_works(pkisn_file_read(path.text, PKISN_FILE_MAX, out, &err), err);
}

/* A hash of another length cannot even be handed to our code. */
static bool
read_hash(const json_t *value, pkisn_hash *out)
{
	pkisn_buf bytes = {0};
	bool ok = pkisn_base64_decode(&bytes, pkisn_span_of(json_string_value(value)), false) &&
	    bytes.len == sizeof(*out);

	*out = pkisn_get_hash(&(pkisn_reader){.rest = pkisn_buf_span(&bytes)});
	pkisn_buf_free(&bytes);
	return ok;
}

static uint64_t
read_number(pkisn_span line, const char *key)
{
	return strtoull(strchr(strstr((const char *)line.data, key), ':') + 1, NULL, 10);
}

static void
run_vectors(const char *name, bool consistency)
{
	pkisn_buf file = {0};
	size_t accepted = 0, refused = 0;

	read_vector(name, &file);
	for (pkisn_reader lines = {.rest = pkisn_buf_span(&file)}; lines.rest.len > 0;) {
		pkisn_span line = pkisn_get_line(&lines);
		json_t *v = json_loadb((const char *)line.data, line.len, JSON_DECODE_INT_AS_REAL,
		           NULL),
		       *hashes = json_object_get(v, "proof");
		pkisn_tree tree = {
		    .size = read_number(line, consistency ? "\"size2\"" : "\"treeSize\"")};
		pkisn_tree other = {
		    .size = read_number(line, consistency ? "\"size1\"" : "\"leafIdx\"")};
		pkisn_hashes proof = {.count = json_array_size(hashes)};
		bool typed = read_hash(json_object_get(v, consistency ? "root2" : "root"),
		                 &tree.root) &&
		    read_hash(json_object_get(v, consistency ? "root1" : "leafHash"), &other.root),
		     ok;

		for (size_t i = 0; i < proof.count; i++)
			typed = typed && read_hash(json_array_get(hashes, i), &proof.at[i]);
		ok = consistency ? pkisn_merkle_extends(&tree, &other, &proof)
		                 : pkisn_merkle_includes(&tree, other.size, &other.root, &proof);
		if (typed && ok == json_is_true(json_object_get(v, "wantErr")))
			fail_msg("%s", json_string_value(json_object_get(v, "file")));
		*(ok ? &accepted : &refused) += typed;
		json_decref(v);
	}
	assert_true(accepted >= 5 && refused >= 40);
	pkisn_buf_free(&file);
}

TEST(the_inclusion_vectors)
{
	run_vectors("merkle/inclusion.jsonl", false);
}

TEST(the_consistency_vectors)
{
	run_vectors("merkle/consistency.jsonl", true);
}

TEST(the_roots_of_the_reference_tree)
{
	pkisn_frontier frontier = {0};
	pkisn_buf file = {0};
	json_t *v;

	read_vector("merkle/tree8.json", &file);
	v = json_loads(pkisn_buf_text(&file), 0, NULL);
	for (size_t size = 0; size <= 8; size++) {
		const char *hex =
		    json_string_value(json_array_get(json_object_get(v, "leafInputs"), size % 8));
		pkisn_hash hash = pkisn_frontier_root(&frontier);
		uint8_t leaf[16];
		size_t len = 0;

		assert_string_equal(pkisn_hash_hex(&hash).text,
		    json_string_value(json_array_get(json_object_get(v, "rootHashes"), size)));
		assert_true(hex[0] == '\0' ||
		    OPENSSL_hexstr2buf_ex(leaf, sizeof(leaf), &len, hex, '\0'));
		hash = pkisn_merkle_leaf((pkisn_span){leaf, len});
		pkisn_frontier_add(&frontier, 0, &hash);
	}
	json_decref(v);
	pkisn_buf_free(&file);
}

static void
check_note(const char *name, const char *key_name, pkisn_status expected)
{
	pkisn_buf keys = {0}, note = {0};
	pkisn_error err = {0};
	pkisn_signature signature;
	pkisn_reader reader = {0};
	pkisn_log_key key;
	pkisn_span text;

	read_vector("note/verifier-keys.txt", &keys);
	read_vector(pkisn_file_in("note", name).text, &note);
	reader.rest = pkisn_buf_span(&keys);
	pkisn_get(&reader, pkisn_span_find(reader.rest, key_name));
	assert_works(pkisn_log_key_parse(pkisn_get_line(&reader), &key, &err), err);
	assert_int_equal(pkisn_note_open(pkisn_buf_span(&note), &key, &text, &signature, &err),
	    expected == PKISN_OK);
	assert_int_equal(err.status, expected);
	note.data[0] ^= 1;
	assert_false(pkisn_note_open(pkisn_buf_span(&note), &key, &text, &signature, &err));
	pkisn_buf_free(&note);
	pkisn_buf_free(&keys);
}

TEST(the_signed_note_vectors)
{
	check_note("go-one-signature.note", "PeterNeumann", PKISN_OK);
	check_note("go-one-signature.note", "EnochRoot", PKISN_REFUSED);
	check_note("go-two-signatures.note", "PeterNeumann", PKISN_OK);
	check_note("go-two-signatures.note", "EnochRoot", PKISN_OK);
	check_note("c2sp-example.note", "example.com/foo", PKISN_OK);
	check_note("sum.golang.org-checkpoint.note", "sum.golang.org", PKISN_OK);
	/* Well-formed, but signed by keys that are not published. */
	check_note("c2sp-poem.note", "EnochRoot", PKISN_REFUSED);
	check_note("c2sp-checkpoint.note", "EnochRoot", PKISN_REFUSED);
	check_note("c2sp-cosigned-checkpoint.note", "EnochRoot", PKISN_REFUSED);
}

static pkisn_hash
numbered(uint64_t number)
{
	return pkisn_sha256((pkisn_span){(uint8_t *)&number, sizeof(number)});
}

/* RFC 6962, section 2.1, word for word. */
static pkisn_hash
defined_root(uint64_t start, uint64_t count)
{
	pkisn_hash left, right;
	uint64_t k = 1;

	if (count == 1)
		return numbered(start);
	while (2 * k < count)
		k *= 2;
	left = defined_root(start, k);
	right = defined_root(start + k, count - k);
	return pkisn_merkle_node(&left, &right);
}

static bool
defined_node(void *arg, unsigned level, uint64_t index, pkisn_hash *out, pkisn_error *err)
{
	(void)arg, (void)err;
	*out = defined_root(index << level, UINT64_C(1) << level);
	return true;
}

TEST(a_timetrees_proofs_hold_against_the_definition)
{
	pkisn_timetree tree = {.lower.node = defined_node};
	pkisn_tree_source source = pkisn_timetree_source(&tree);
	pkisn_error err;
	rng d = {5};

	for (uint64_t size = 1; size <= 1100; size++) {
		pkisn_hash leaf = numbered(size - 1);
		pkisn_tree old = {.size = 1 + rng_below(&d, size)}, now = {.size = size};
		pkisn_hashes proof;

		assert_works(pkisn_timetree_add(&tree, 0, &leaf, &err), err);
		if (size > 70 && rng_below(&d, 10) > 0)
			continue;
		now.root = defined_root(0, size);
		old.root = defined_root(0, old.size);
		leaf = pkisn_frontier_root(&tree.frontier);
		assert_true(pkisn_hash_equal(&leaf, &now.root));
		assert_true(pkisn_merkle_consistency(&source, old.size, size, &proof, &err) &&
		    pkisn_merkle_extends(&now, &old, &proof));
		leaf = numbered(old.size - 1);
		assert_true(pkisn_merkle_inclusion(&source, old.size - 1, size, &proof, &err) &&
		    pkisn_merkle_includes(&now, old.size - 1, &leaf, &proof));
	}
	pkisn_timetree_free(&tree);
}

TEST(tiles_have_their_c2sp_names)
{
	static const char *const wrong[] = {"tile/0/1", "tile/0/x000/001", "tile/8/000",
	    "tile/0/000.p/0", "tile/0/000.p/256", "tile/0/../../log.key", "tile/entries/000/",
	    "tile/00/000", "tile//000"};
	pkisn_tile tile;

	assert_string_equal(pkisn_tile_format((pkisn_tile){1, 1234067, 256}).text,
	    "tile/1/x001/x234/067");
	assert_string_equal(pkisn_tile_format(pkisn_tile_of(PKISN_TILE_ENTRIES, 273, 70000)).text,
	    "tile/entries/273.p/112");
	assert_int_equal(pkisn_tile_of(1, 1, 70000).width, 17);
	assert_int_equal(pkisn_tile_of(2, 0, 70000).width, 1);
	assert_true(pkisn_tile_parse("tile/entries/x001/000.p/7", &tile));
	assert_true(tile.level == PKISN_TILE_ENTRIES && tile.index == 1000 && tile.width == 7);
	for (size_t i = 0; i < PKISN_COUNT(wrong); i++)
		assert_false(pkisn_tile_parse(wrong[i], &tile));
}

static bool (*sound_sign)(pkisn_signer *, const pkisn_scheme *, pkisn_span, pkisn_buf *,
    pkisn_error *);

static bool
faulty_sign(pkisn_signer *signer, const pkisn_scheme *scheme, pkisn_span message,
    pkisn_buf *signature, pkisn_error *why)
{
	bool ok = sound_sign(signer, scheme, message, signature, why);

	signature->data[40] ^= 1;
	return ok;
}

TEST(a_faulty_signature_of_the_log_never_leaves)
{
	pkisn_checkpoint checkpoint = {.tree.size = 1}, untouched = checkpoint;
	keypair pair = keypair_new("ED25519");
	pkisn_log_key key;
	pkisn_error why;

	assert_works(pkisn_log_key_make("log", pair.signer->key, &key, &why), why);
	sound_sign = pair.signer->sign;
	pair.signer->sign = faulty_sign;
	assert_fails(pkisn_checkpoint_sign(&checkpoint, &key, pair.signer, &why), why, PKISN_INPUT,
	    "discarded");
	assert_memory_equal(&checkpoint, &untouched, sizeof(checkpoint));
	keypair_free(&pair);
}

RUN(T(a_faulty_signature_of_the_log_never_leaves), T(the_inclusion_vectors),
    T(the_consistency_vectors), T(the_roots_of_the_reference_tree), T(the_signed_note_vectors),
    T(a_timetrees_proofs_hold_against_the_definition), T(tiles_have_their_c2sp_names))
