
#include <stdlib.h>

#include "api/light_delta.h"
#include "base/time.h"
#include "state/parsed_entry.h"
#include "tree/merkle.h"
#include "tree/tile.h"

/* An expiry is a step from the one before, rounded up to so few bits that three bytes hold it. */
#define STEP_MAX 8190
#define SHIFT_BITS 5

/* The low two bits of a light item's number. For TAG_HASH the rest is a level or a code. */
enum {
	TAG_LEAF,
	TAG_UPDATE,
	TAG_HASH,
	TAG_ENTRY
};
#define CODE_CA (PKISN_TILE_HEIGHT + 1)
#define CODE_ABRIDGED (PKISN_TILE_HEIGHT + 2)

/* Seven bits to a byte, the low ones first. */
static void
put_number(pkisn_buf *out, unsigned tag, uint64_t value)
{
	for (value = value << 2 | tag; value >= 0x80; value >>= 7)
		pkisn_put_uint(out, (value & 0x7f) | 0x80, 1);
	pkisn_put_uint(out, value, 1);
}

static uint64_t
get_number(pkisn_reader *reader)
{
	uint64_t value = 0;

	for (unsigned shift = 0; shift < 49; shift += 7) {
		uint64_t byte = pkisn_get_uint(reader, 1);

		value |= (byte & 0x7f) << shift;
		if (byte < 0x80)
			return value;
	}
	reader->failed = true;
	return 0;
}

static void
put_expiry(pkisn_buf *out, pkisn_delta_codec *codec, int64_t expiry)
{
	int64_t gap = (expiry < PKISN_TIME_MAX ? expiry : PKISN_TIME_MAX) - codec->expiry, unit = 1,
	        step;
	uint64_t shift = 0;

	for (; llabs(gap) / unit > STEP_MAX; unit *= 2)
		shift++;
	step = gap > 0 ? (gap + unit - 1) / unit : gap / unit;
	put_number(out, TAG_LEAF,
	    (uint64_t)(step >= 0 ? 2 * step : -2 * step - 1) << SHIFT_BITS | shift);
	codec->expiry += step * unit;
}

static int64_t
advance(pkisn_reader *reader, int64_t *time, int64_t step)
{
	*time += step;
	reader->failed |= *time < 0 || *time > 2 * PKISN_TIME_MAX;
	return *time;
}

static int64_t
get_expiry(pkisn_reader *reader, pkisn_delta_codec *codec, uint64_t value)
{
	int64_t code = (uint16_t)(value >> SHIFT_BITS),
	        step = code % 2 == 0 ? code / 2 : -(code + 1) / 2;

	return advance(reader, &codec->expiry, step * (INT64_C(1) << value % (1 << SHIFT_BITS)));
}

void
pkisn_put_light_item(pkisn_buf *out, pkisn_delta_codec *codec, const pkisn_light_item *light)
{
	switch (light->kind) {
	case PKISN_LIGHT_LEAF:
		put_expiry(out, codec, light->time);
		break;
	case PKISN_LIGHT_UPDATE:
		put_number(out, TAG_UPDATE,
		    light->time > codec->update ? (uint64_t)(light->time - codec->update) : 0);
		codec->update = light->time > codec->update ? light->time : codec->update;
		break;
	case PKISN_LIGHT_ENTRY:
		put_number(out, TAG_ENTRY, light->entry.len);
		break;
	case PKISN_LIGHT_ABRIDGED:
		put_number(out, TAG_HASH, CODE_ABRIDGED);
		pkisn_put_span(out, light->entry);
		break;
	default:
		put_number(out, TAG_HASH, light->kind == PKISN_LIGHT_CA ? CODE_CA : light->level);
	}
	pkisn_put_span(out,
	    light->kind == PKISN_LIGHT_ENTRY ? light->entry : pkisn_hash_span(&light->hash));
}

static pkisn_light_item
get_hash_item(pkisn_reader *run, uint64_t code)
{
	if (code == CODE_ABRIDGED)
		return (pkisn_light_item){.kind = PKISN_LIGHT_ABRIDGED,
		    .entry = pkisn_get(run, PKISN_LIGHT_ABRIDGEMENT_LEN)};
	run->failed |= code > CODE_CA;
	return code < CODE_CA
	    ? (pkisn_light_item){.kind = PKISN_LIGHT_FOLDED, .level = (unsigned)code}
	    : (pkisn_light_item){.kind = PKISN_LIGHT_CA};
}

bool
pkisn_next_light_item(pkisn_reader *run, pkisn_delta_codec *codec, pkisn_light_item *out)
{
	uint64_t number, value;

	if (run->rest.len == 0 || run->failed)
		return false;
	number = get_number(run);
	value = number >> 2;
	switch (number & 3) {
	case TAG_LEAF:
		*out = (pkisn_light_item){
		    .kind = PKISN_LIGHT_LEAF, .time = get_expiry(run, codec, value)};
		break;
	case TAG_UPDATE:
		*out = (pkisn_light_item){.kind = PKISN_LIGHT_UPDATE,
		    .time = advance(run, &codec->update, (int64_t)value)};
		break;
	case TAG_HASH:
		*out = get_hash_item(run, value);
		break;
	default:
		*out =
		    (pkisn_light_item){.kind = PKISN_LIGHT_ENTRY, .entry = pkisn_get(run, value)};
	}
	out->hash =
	    out->kind == PKISN_LIGHT_ENTRY ? pkisn_merkle_leaf(out->entry) : pkisn_get_hash(run);
	return !run->failed;
}

typedef struct {
	pkisn_buf *out;
	bool whole_cas;
	pkisn_delta_codec codec;
} delta_writer;

static bool
put_stored(void *arg, const pkisn_stored_entry *stored, pkisn_error *err)
{
	pkisn_light_item light = {
	    .hash = stored->hash, .kind = PKISN_LIGHT_ENTRY, .entry = stored->summary};
	delta_writer *d = arg;

	if (pkisn_summary_is_leaf(stored->summary, &light.time))
		light.kind = PKISN_LIGHT_LEAF;
	else if (!d->whole_cas && stored->summary.len > 0 &&
	    stored->summary.data[0] == PKISN_ENTRY_CERT)
		light.kind = PKISN_LIGHT_CA;
	pkisn_put_light_item(d->out, &d->codec, &light);
	return pkisn_buf_ok(d->out, err);
}

bool
pkisn_light_delta_build(pkisn_store *store, uint64_t from, uint64_t to, bool whole_cas,
    pkisn_buf *out, pkisn_error *err)
{
	return pkisn_store_scan(store, from, to, false, put_stored,
	    &(delta_writer){.out = out, .whole_cas = whole_cas}, err);
}
