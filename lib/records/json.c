/* JSON of any shape: each object is a row, and so is each value in a list of serials. */
#include <ctype.h>
#include <string.h>

#include <yajl/yajl_parse.h>

#include "records/forms.h"
#include "records/row.h"

#define DEPTH_MAX 32

typedef struct {
	bool is_list;
	pkisn_column column; /* of the value that comes next */
	pkisn_row row;
} level;

typedef struct {
	pkisn_records_reader *reader;
	level levels[DEPTH_MAX];
	size_t depth;
	pkisn_error *err;
} document;

bool
pkisn_resembles_json(pkisn_span start)
{
	uint8_t first[2] = {0};

	for (size_t i = 0, count = 0; i < start.len && count < sizeof(first); i++)
		if (!isspace(start.data[i]))
			first[count++] = start.data[i];
	return (first[0] == '{' || first[0] == '[') &&
	    (pkisn_byte_is_in(first[1], "\"{[]}") || isdigit(first[1]));
}

static int
take_string(void *arg, const unsigned char *text, size_t len)
{
	document *d = arg;
	level *at = &d->levels[d->depth];

	return pkisn_row_add(d->reader, &at->row, at->column, (pkisn_span){text, len}, d->err) &&
	    (!at->is_list || pkisn_row_end(d->reader, &at->row, d->err));
}

static int
take_number(void *arg, const char *text, size_t len)
{
	return take_string(arg, (const unsigned char *)text, len);
}

static int
take_boolean(void *arg, int value)
{
	return take_number(arg, value ? "true" : "false", strlen(value ? "true" : "false"));
}

static int
take_null(void *arg)
{
	return take_number(arg, "", 0);
}

static int
take_key(void *arg, const unsigned char *text, size_t len)
{
	document *d = arg;

	d->levels[d->depth].column = pkisn_column_named((pkisn_span){text, len});
	return true;
}

static int
enter(document *d, bool is_list)
{
	if (d->depth + 1 == DEPTH_MAX)
		return pkisn_fail(d->err, PKISN_INPUT, "%s: the JSON nests more than %d deep",
		    d->reader->file.name, DEPTH_MAX);
	d->levels[d->depth + 1] = (level){.is_list = is_list, .column = d->levels[d->depth].column};
	d->depth++;
	return true;
}

static int
enter_object(void *arg)
{
	return enter(arg, false);
}

static int
enter_list(void *arg)
{
	return enter(arg, true);
}

static int
leave(void *arg)
{
	document *d = arg;

	return pkisn_row_end(d->reader, &d->levels[d->depth--].row, d->err);
}

static bool
parse(yajl_handle parser, pkisn_input *in, pkisn_error *err)
{
	yajl_status status;

	while ((status = yajl_parse(parser, in->window.data, in->window.len)) == yajl_status_ok &&
	    !in->ended) {
		pkisn_buf_truncate(&in->window, 0);
		if (!pkisn_input_more(in, err))
			return false;
	}
	if (status == yajl_status_ok)
		status = yajl_complete_parse(parser);
	return status == yajl_status_ok ||
	    (status == yajl_status_error &&
	        pkisn_fail(err, PKISN_INPUT, "%s: the JSON is damaged or cut short", in->path));
}

bool
pkisn_read_json(pkisn_records_reader *r, pkisn_input *in, pkisn_error *err)
{
	static const yajl_callbacks callbacks = {.yajl_null = take_null,
	    .yajl_boolean = take_boolean,
	    .yajl_number = take_number,
	    .yajl_string = take_string,
	    .yajl_start_map = enter_object,
	    .yajl_map_key = take_key,
	    .yajl_end_map = leave,
	    .yajl_start_array = enter_list,
	    .yajl_end_array = leave};
	document d = {.reader = r,
	    .levels[0] = {.is_list = true, .column = PKISN_COLUMN_UNNAMED},
	    .err = err};
	yajl_handle parser = yajl_alloc(&callbacks, NULL, &d);
	bool ok;

	if (parser == NULL)
		return pkisn_fail_memory(err);
	yajl_config(parser, yajl_allow_multiple_values, 1);
	yajl_config(parser, yajl_dont_validate_strings, 1);
	ok = parse(parser, in, err);
	yajl_free(parser);
	return ok;
}
