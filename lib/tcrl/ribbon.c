/*
 * Each bit of a key's value is the parity of some of 64 neighbouring slots in one column, so
 * building is solving linear equations over GF(2). A short system needs fewer spare slots than a
 * long one, so the keys are divided into shards, and each shard gets the least size at which it has
 * a solution.
 */
#include <endian.h>
#include <string.h>

#include <openssl/crypto.h>
#include <sodium.h>

#include "tcrl/ribbon.h"

#define SHARD_ROWS 1024
#define WIDTH 64
#define END_LEN 4

typedef struct {
	size_t start;
	uint64_t coefficients; /* of the slots from there on; the lowest is always set */
} equation;

/* The equation whose first coefficient is at one slot, if there is one yet. */
typedef struct {
	uint64_t coefficients;
	uint32_t value;
} pivot;

static uint64_t
word_at(const uint8_t *bytes)
{
	uint64_t word;

	memcpy(&word, bytes, sizeof(word));
	return le64toh(word);
}

/* Takes the word's low 32 bits to a number below the limit. */
static size_t
scaled(uint64_t word, size_t limit)
{
	return (size_t)((word & UINT32_MAX) * limit >> 32);
}

static size_t
shard_of(const pkisn_ribbon_key *key, size_t shards)
{
	return scaled(word_at(key->bytes), shards);
}

/* A shard's size is the number of bytes in each of its columns. Every size has other equations. */
static equation
equation_of(const pkisn_ribbon_key *key, unsigned bits, size_t size)
{
	uint8_t message[5] = {(uint8_t)bits}, hash[crypto_shorthash_siphashx24_BYTES];

	pkisn_encode_uint(message + 1, size, 4);
	crypto_shorthash_siphashx24(hash, message, sizeof(message), key->bytes);
	return (equation){scaled(word_at(hash), 8 * size - WIDTH + 1), word_at(hash + 8) | 1};
}

/* False if it contradicts those before it. */
static bool
eliminate(pivot *pivots, equation e, uint32_t value)
{
	while (pivots[e.start].coefficients != 0) {
		unsigned skipped;

		e.coefficients ^= pivots[e.start].coefficients;
		value ^= pivots[e.start].value;
		if (e.coefficients == 0)
			return value == 0;
		skipped = (unsigned)__builtin_ctzll(e.coefficients);
		e.coefficients >>= skipped;
		e.start += skipped;
	}
	pivots[e.start] = (pivot){e.coefficients, value};
	return true;
}

static bool
is_solvable(const pkisn_ribbon_row *rows, size_t count, unsigned bits, size_t size, pivot *pivots)
{
	memset(pivots, 0, 8 * size * sizeof(*pivots));
	for (size_t i = 0; i < count; i++)
		if (!eliminate(pivots, equation_of(&rows[i].key, bits, size), rows[i].value))
			return false;
	return true;
}

/* A slot without a pivot is 0. */
static void
put_column(pkisn_buf *out, const pivot *pivots, size_t size, unsigned bit)
{
	uint8_t *column = pkisn_buf_extend(out, size);
	uint64_t later = 0;

	for (size_t slot = 8 * size; column != NULL && slot-- > 0;) {
		later <<= 1;
		later |= (unsigned)__builtin_parityll(later & pivots[slot].coefficients) ^
		    (pivots[slot].value >> bit & 1);
		column[slot / 8] = (uint8_t)later;
	}
}

/* Twice the slots that the rows need fail only if one key has two values. */
static bool
put_shard(pkisn_buf *out, const pkisn_ribbon_row *rows, size_t count, unsigned bits,
    pkisn_error *err)
{
	size_t size = (count < WIDTH ? WIDTH : count + 7) / 8, largest = 2 * size + WIDTH;
	pivot *pivots = OPENSSL_malloc(8 * largest * sizeof(*pivots));

	if (pivots == NULL)
		return pkisn_fail_memory(err);
	while (size <= largest && !is_solvable(rows, count, bits, size, pivots))
		size++;
	for (unsigned bit = 0; size <= largest && bit < bits; bit++)
		put_column(out, pivots, size, bit);
	OPENSSL_free(pivots);
	return size <= largest ||
	    pkisn_fail(err, PKISN_INPUT, "one key of the filter has two values");
}

/* Leaves in ends[i] where the rows of shard i end. It must start as zeros, one more than shards. */
static void
sort_by_shard(const pkisn_ribbon_row *rows, size_t count, size_t shards, size_t *ends,
    pkisn_ribbon_row *sorted)
{
	for (size_t i = 0; i < count; i++)
		ends[shard_of(&rows[i].key, shards) + 1]++;
	for (size_t i = 1; i < shards; i++)
		ends[i] += ends[i - 1];
	for (size_t i = 0; i < count; i++)
		sorted[ends[shard_of(&rows[i].key, shards)]++] = rows[i];
}

bool
pkisn_ribbon_build(const pkisn_ribbon_row *rows, size_t count, unsigned bits, pkisn_buf *out,
    pkisn_error *err)
{
	size_t shards = bits > 0 ? (count + SHARD_ROWS - 1) / SHARD_ROWS : 0;
	size_t *ends = OPENSSL_zalloc((shards + 1) * sizeof(*ends));
	pkisn_ribbon_row *sorted = OPENSSL_malloc((count + 1) * sizeof(*sorted));
	bool ok = (ends != NULL && sorted != NULL) || pkisn_fail_memory(err);
	pkisn_buf columns = {0};

	pkisn_put_uint(out, bits, 1);
	pkisn_put_uint(out, shards * END_LEN, 4);
	if (ok && shards > 0)
		sort_by_shard(rows, count, shards, ends, sorted);
	for (size_t i = 0, first = 0; ok && i < shards; first = ends[i++]) {
		ok = put_shard(&columns, sorted + first, ends[i] - first, bits, err);
		pkisn_put_uint(out, columns.len / bits, END_LEN);
	}
	pkisn_put_vector(out, pkisn_buf_span(&columns), 4);
	ok = ok && pkisn_buf_ok(&columns, err) && pkisn_buf_ok(out, err);
	pkisn_buf_free(&columns);
	OPENSSL_free(sorted);
	OPENSSL_free(ends);
	return ok;
}

void
pkisn_get_ribbon(pkisn_reader *reader, pkisn_ribbon *out)
{
	pkisn_reader ends = {0};
	uint64_t end = 0;

	out->bits = (unsigned)pkisn_get_uint(reader, 1);
	ends.rest = out->ends = pkisn_get_vector(reader, 4);
	out->columns = pkisn_get_vector(reader, 4);
	while (ends.rest.len > 0 && !ends.failed) {
		uint64_t begin = end;

		end = pkisn_get_uint(&ends, END_LEN);
		ends.failed |= end < begin + WIDTH / 8;
	}
	reader->failed |=
	    ends.failed || out->bits > PKISN_RIBBON_BITS_MAX || out->columns.len != end * out->bits;
}

static size_t
end_of(const pkisn_ribbon *ribbon, size_t shard)
{
	pkisn_reader reader = {.rest = {ribbon->ends.data + shard * END_LEN, END_LEN}};

	return (size_t)pkisn_get_uint(&reader, END_LEN);
}

static uint64_t
slots_from(const uint8_t *column, size_t start)
{
	const uint8_t *first = column + start / 8;
	unsigned shift = start % 8;

	return word_at(first) >> shift | (shift > 0 ? (uint64_t)first[8] << (WIDTH - shift) : 0);
}

uint32_t
pkisn_ribbon_value(const pkisn_ribbon *ribbon, const pkisn_ribbon_key *key)
{
	size_t shard = shard_of(key, ribbon->ends.len / END_LEN), begin, size;
	uint32_t value = 0;
	equation e;

	if (ribbon->ends.len == 0)
		return 0;
	begin = shard > 0 ? end_of(ribbon, shard - 1) : 0;
	size = end_of(ribbon, shard) - begin;
	e = equation_of(key, ribbon->bits, size);
	for (unsigned bit = 0; bit < ribbon->bits; bit++) {
		const uint8_t *column = ribbon->columns.data + begin * ribbon->bits + bit * size;

		value |= (uint32_t)__builtin_parityll(slots_from(column, e.start) & e.coefficients)
		    << bit;
	}
	return value;
}
