#include <string.h>

#include <openssl/crypto.h>
#include <sodium.h>

#include "base/hash.h"
#include "tcrl/filter.h"

typedef struct {
	const pkisn_filter_input *input;
	pkisn_filter filter;
	pkisn_ribbon_row *rows;
	size_t row_count;
} builder;

static pkisn_ribbon_key
salted(const pkisn_filter *filter, const pkisn_hash *key)
{
	pkisn_ribbon_key out;

	crypto_shorthash_siphashx24(out.bytes, key->bytes, sizeof(key->bytes), filter->salt);
	return out;
}

/* A ribbon takes a key's shard from its first bytes, so this uses the last. */
static uint32_t
fingerprint(const pkisn_ribbon_key *key, unsigned bits)
{
	pkisn_reader reader = {.rest = {key->bytes + sizeof(key->bytes) - 4, 4}};

	return (uint32_t)pkisn_get_uint(&reader, 4) & ((UINT32_C(1) << bits) - 1);
}

static bool
matches(const pkisn_ribbon *fingerprints, const pkisn_ribbon_key *key)
{
	return pkisn_ribbon_value(fingerprints, key) == fingerprint(key, fingerprints->bits);
}

/* It depends on every key, so nobody can choose keys that make a ribbon large or slow to build. */
static void
choose_salt(builder *b)
{
	pkisn_hasher hasher = {0};
	pkisn_hash hash;

	for (size_t i = 0; i < b->input->count; i++)
		if (b->input->roles[i] != PKISN_FILTER_UNUSED)
			pkisn_hasher_add(&hasher, pkisn_hash_span(&b->input->keys[i]));
	hash = pkisn_hasher_finish(&hasher);
	memcpy(b->filter.salt, hash.bytes, sizeof(b->filter.salt));
}

/* One more bit costs a bit for each member, and saves one for half of the others that still match.
 */
static unsigned
choose_bits(const pkisn_filter_input *input)
{
	size_t members = 0, others = 0;
	unsigned bits = 0;

	for (size_t i = 0; i < input->count; i++) {
		members += input->roles[i] == PKISN_FILTER_MEMBER;
		others += input->roles[i] == PKISN_FILTER_OTHER;
	}
	while (bits < PKISN_RIBBON_BITS_MAX && (others /= 2) > members)
		bits++;
	return bits;
}

static bool
add_row(builder *b, pkisn_ribbon_key key, uint32_t value, pkisn_error *err)
{
	if (!pkisn_make_room(b->rows, b->row_count, err))
		return false;
	b->rows[b->row_count++] = (pkisn_ribbon_row){key, value};
	return true;
}

static bool
put_fingerprints(builder *b, pkisn_buf *out, pkisn_error *err)
{
	unsigned bits = choose_bits(b->input);

	for (size_t i = 0; i < b->input->count; i++) {
		pkisn_ribbon_key key;

		if (b->input->roles[i] != PKISN_FILTER_MEMBER)
			continue;
		key = salted(&b->filter, &b->input->keys[i]);
		if (!add_row(b, key, fingerprint(&key, bits), err))
			return false;
	}
	return pkisn_ribbon_build(b->rows, b->row_count, bits, out, err);
}

static bool
put_members(builder *b, pkisn_buf *out, pkisn_error *err)
{
	for (size_t i = 0; i < b->row_count; i++)
		b->rows[i].value = 1;
	for (size_t i = 0; i < b->input->count; i++) {
		pkisn_ribbon_key key;

		if (b->input->roles[i] != PKISN_FILTER_OTHER)
			continue;
		key = salted(&b->filter, &b->input->keys[i]);
		if (matches(&b->filter.fingerprints, &key) && !add_row(b, key, 0, err))
			return false;
	}
	return pkisn_ribbon_build(b->rows, b->row_count, 1, out, err);
}

bool
pkisn_filter_build(const pkisn_filter_input *input, pkisn_buf *out, pkisn_error *err)
{
	builder b = {.input = input};
	pkisn_buf first = {0};
	bool ok;

	choose_salt(&b);
	if ((ok = put_fingerprints(&b, &first, err))) {
		pkisn_get_ribbon(&(pkisn_reader){.rest = pkisn_buf_span(&first)},
		    &b.filter.fingerprints);
		pkisn_put(out, b.filter.salt, sizeof(b.filter.salt));
		pkisn_put_span(out, pkisn_buf_span(&first));
		ok = put_members(&b, out, err);
	}
	pkisn_buf_free(&first);
	OPENSSL_free(b.rows);
	return ok;
}

void
pkisn_get_filter(pkisn_reader *reader, pkisn_filter *out)
{
	pkisn_get_bytes(reader, out->salt, sizeof(out->salt));
	pkisn_get_ribbon(reader, &out->fingerprints);
	pkisn_get_ribbon(reader, &out->members);
	reader->failed |= out->members.bits != 1;
}

bool
pkisn_filter_has(const pkisn_filter *filter, const pkisn_hash *key)
{
	pkisn_ribbon_key mixed = salted(filter, key);

	return matches(&filter->fingerprints, &mixed) &&
	    pkisn_ribbon_value(&filter->members, &mixed) == 1;
}
