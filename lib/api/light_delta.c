
#include <stdlib.h>

#include "api/light_delta.h"
#include "base/time.h"
#include "ledger/parsed_entry.h"
#include "tree/merkle.h"
#include "tree/tile.h"

/* An expiry is a step from the one before, rounded up to so few bits that three bytes hold it. */
#define STEP_MAX 8190
#define SHIFT_BITS 5

/* The low two bits of a stroke's number. For TAG_HASH the rest is a level, or CODE_CA. */
enum {
	TAG_LEAF,
	TAG_UPDATE,
	TAG_HASH,
	TAG_ENTRY
};
#define CODE_CA (PKISN_TILE_HEIGHT + 1)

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
put_expiry(pkisn_buf *out, pkisn_pen *pen, int64_t expiry)
{
	int64_t gap = (expiry < PKISN_TIME_MAX ? expiry : PKISN_TIME_MAX) - pen->expiry, unit = 1,
	        step;
	uint64_t shift = 0;

	for (; llabs(gap) / unit > STEP_MAX; unit *= 2)
		shift++;
	step = gap > 0 ? (gap + unit - 1) / unit : gap / unit;
	put_number(out, TAG_LEAF,
	    (uint64_t)(step >= 0 ? 2 * step : -2 * step - 1) << SHIFT_BITS | shift);
	pen->expiry += step * unit;
}

static int64_t
advance(pkisn_reader *reader, int64_t *time, int64_t step)
{
	*time += step;
	reader->failed |= *time < 0 || *time > 2 * PKISN_TIME_MAX;
	return *time;
}

static int64_t
get_expiry(pkisn_reader *reader, pkisn_pen *pen, uint64_t value)
{
	int64_t code = (uint16_t)(value >> SHIFT_BITS),
	        step = code % 2 == 0 ? code / 2 : -(code + 1) / 2;

	return advance(reader, &pen->expiry, step * (INT64_C(1) << value % (1 << SHIFT_BITS)));
}

void
pkisn_put_stroke(pkisn_buf *out, pkisn_pen *pen, const pkisn_stroke *stroke)
{
	switch (stroke->kind) {
	case PKISN_STROKE_LEAF:
		put_expiry(out, pen, stroke->time);
		break;
	case PKISN_STROKE_UPDATE:
		put_number(out, TAG_UPDATE,
		    stroke->time > pen->update ? (uint64_t)(stroke->time - pen->update) : 0);
		pen->update = stroke->time > pen->update ? stroke->time : pen->update;
		break;
	case PKISN_STROKE_ENTRY:
		put_number(out, TAG_ENTRY, stroke->entry.len);
		break;
	default:
		put_number(out, TAG_HASH,
		    stroke->kind == PKISN_STROKE_CA ? CODE_CA : stroke->level);
	}
	pkisn_put_span(out,
	    stroke->kind == PKISN_STROKE_ENTRY ? stroke->entry : pkisn_hash_span(&stroke->hash));
}

bool
pkisn_next_stroke(pkisn_reader *run, pkisn_pen *pen, pkisn_stroke *out)
{
	uint64_t number, value;

	if (run->rest.len == 0 || run->failed)
		return false;
	number = get_number(run);
	value = number >> 2;
	switch (number & 3) {
	case TAG_LEAF:
		*out =
		    (pkisn_stroke){.kind = PKISN_STROKE_LEAF, .time = get_expiry(run, pen, value)};
		break;
	case TAG_UPDATE:
		*out = (pkisn_stroke){.kind = PKISN_STROKE_UPDATE,
		    .time = advance(run, &pen->update, (int64_t)value)};
		break;
	case TAG_HASH:
		run->failed |= value > CODE_CA;
		*out =
		    (pkisn_stroke){.kind = value == CODE_CA ? PKISN_STROKE_CA : PKISN_STROKE_FOLDED,
		        .level = value < CODE_CA ? (unsigned)value : 0};
		break;
	default:
		*out = (pkisn_stroke){.kind = PKISN_STROKE_ENTRY, .entry = pkisn_get(run, value)};
	}
	out->hash =
	    out->kind == PKISN_STROKE_ENTRY ? pkisn_merkle_leaf(out->entry) : pkisn_get_hash(run);
	return !run->failed;
}

typedef struct {
	pkisn_buf *out;
	pkisn_pen pen;
} drawing;

static bool
draw_record(void *arg, const pkisn_record *record, pkisn_error *err)
{
	pkisn_stroke stroke = {
	    .hash = record->hash, .kind = PKISN_STROKE_ENTRY, .entry = record->summary};
	drawing *d = arg;

	if (pkisn_summary_is_leaf(record->summary, &stroke.time))
		stroke.kind = PKISN_STROKE_LEAF;
	else if (record->summary.len > 0 && record->summary.data[0] == PKISN_ENTRY_CERT)
		stroke.kind = PKISN_STROKE_CA;
	pkisn_put_stroke(d->out, &d->pen, &stroke);
	return pkisn_buf_ok(d->out, err);
}

bool
pkisn_sketch_store(pkisn_store *store, uint64_t from, uint64_t to, pkisn_buf *out, pkisn_error *err)
{
	return pkisn_store_scan(store, from, to, false, draw_record, &(drawing){.out = out}, err);
}
