/* A table as a spreadsheet saves it, or a plain list of serials or fingerprints. */
#include <csv.h>
#include <string.h>

#include "records/forms.h"
#include "records/row.h"

#define COLUMNS_MAX 256
#define TITLE_LINES_MAX 20
#define NAME_MAX_LEN 64
#define CELL_MAX (1 << 20)

typedef struct {
	char delimiter;
	bool has_header;
	size_t start; /* of the header or, if there is none, of the first value */
} layout;

typedef struct {
	pkisn_records_reader *reader;
	bool in_header;
	pkisn_column columns[COLUMNS_MAX];
	size_t column;
	pkisn_row row;
	bool failed;
	pkisn_error *err;
} table;

static bool
has(pkisn_span text, const char *part)
{
	return pkisn_span_find(text, part) < text.len;
}

static bool
names_certificates(pkisn_span cell)
{
	return cell.len <= NAME_MAX_LEN && !has(cell, ":") &&
	    pkisn_column_named(cell) >= PKISN_COLUMN_CERT;
}

static bool
is_value(pkisn_span cell)
{
	pkisn_digits digits;

	return has(cell, "-----BEGIN ") || has(cell, "MII") || has(cell, "E+") ||
	    (pkisn_digits_read(cell, &digits) && strpbrk(digits.text, "0123456789") != NULL);
}

/* How many cells the line has, or 0 if none of them passes the test. */
static size_t
width_if(pkisn_span line, char delimiter, bool (*test)(pkisn_span cell))
{
	pkisn_reader reader = {.rest = line};
	size_t width = 0;
	bool found = false;

	for (; !reader.failed; width++, pkisn_get(&reader, 1))
		found |= test(pkisn_get(&reader,
		    pkisn_span_find(reader.rest, (char[]){delimiter, '\0'})));
	return found ? width : 0;
}

/* Prose, OpenSSL's dump of a certificate and its configuration all mention serials too. */
static size_t
header_width(pkisn_span line, pkisn_reader below, char delimiter)
{
	if (pkisn_span_starts(line, "#") || has(line, "="))
		return 0;
	for (int i = 0; i < TITLE_LINES_MAX; i++)
		if (width_if(pkisn_get_any_line(&below), delimiter, is_value) > 0)
			return width_if(line, delimiter, names_certificates);
	return 0;
}

/* As openssl x509 -serial prints it, it may have a name. */
static bool
is_lone_value(pkisn_span line)
{
	pkisn_span name = {line.data, pkisn_span_find(line, "=")};
	pkisn_digits digits;

	while (line.len > 0 && (line.data[line.len - 1] == ',' || line.data[line.len - 1] == ';'))
		line.len--;
	return pkisn_digits_read(line, &digits) &&
	    (!has(line, "=") || name.len <= 1 || pkisn_column_named(name) >= PKISN_COLUMN_SERIAL);
}

/* A title may stand above the header, and may mention serials, so the last of the widest wins. */
static bool
find_layout(pkisn_span start, layout *out)
{
	pkisn_reader lines = {.rest = start};
	bool has_pem = has(start, "-----BEGIN "), has_text = false;
	size_t widest = 0;

	*out = (layout){0};
	for (int i = 0; i < TITLE_LINES_MAX && lines.rest.len > 0; i++) {
		size_t at = start.len - lines.rest.len, width;
		pkisn_span line = pkisn_get_any_line(&lines);

		if (!has_pem && is_lone_value(line)) {
			if (widest == 0)
				*out = (layout){has(line, ";") ? ';' : ',', false, at};
			return widest > 0 || !has_text || is_lone_value(pkisn_get_any_line(&lines));
		}
		if (widest > 0 && width_if(line, out->delimiter, is_value) > 0)
			break;
		has_text |= line.len > 0 && line.data[0] != '#';
		for (const char *d = ",;\t|"; *d != '\0'; d++) {
			if ((width = header_width(line, lines, *d)) > has_pem && width >= widest &&
			    (width > widest || at > out->start)) {
				*out = (layout){*d, true, at};
				widest = width;
			}
		}
	}
	return widest > 0;
}

bool
pkisn_resembles_csv(pkisn_span start)
{
	return memchr(start.data, '\0', start.len) == NULL && find_layout(start, &(layout){0});
}

static void
take_cell(void *data, size_t len, void *arg)
{
	pkisn_span cell = {data, len};
	table *t = arg;

	if (t->column < COLUMNS_MAX && t->in_header)
		t->columns[t->column] = pkisn_column_named(cell);
	else if (t->column < COLUMNS_MAX && !t->failed)
		t->failed = !pkisn_row_add(t->reader, &t->row, t->columns[t->column],
		    len > 0 ? cell : pkisn_span_of(""), t->err);
	t->column++;
}

static void
end_row(int terminator, void *arg)
{
	table *t = arg;

	(void)terminator;
	t->failed = t->failed || !pkisn_row_end(t->reader, &t->row, t->err);
	t->in_header = false;
	t->column = 0;
}

static bool
parse(struct csv_parser *parser, table *t, pkisn_input *in, pkisn_error *err)
{
	for (;;) {
		if (csv_parse(parser, in->window.data, in->window.len, take_cell, end_row, t) !=
		    in->window.len)
			return pkisn_fail_memory(err);
		if (csv_get_buffer_size(parser) > CELL_MAX)
			return pkisn_fail(err, PKISN_INPUT,
			    "%s: a cell has more than %d bytes; is a quote left open?", in->path,
			    CELL_MAX);
		if (t->failed || in->ended)
			return !t->failed && csv_fini(parser, take_cell, end_row, t) == 0 &&
			    !t->failed;
		pkisn_buf_truncate(&in->window, 0);
		if (!pkisn_input_more(in, err))
			return false;
	}
}

bool
pkisn_read_csv(pkisn_records_reader *r, pkisn_input *in, pkisn_error *err)
{
	table t = {.reader = r, .columns = {PKISN_COLUMN_UNNAMED}, .err = err};
	struct csv_parser parser;
	layout found;
	bool ok;

	if (!find_layout(pkisn_buf_span(&in->window), &found) || csv_init(&parser, 0) != 0)
		return pkisn_fail_memory(err);
	t.in_header = found.has_header;
	pkisn_buf_consume(&in->window, found.start);
	csv_set_delim(&parser, (unsigned char)found.delimiter);
	csv_set_blk_size(&parser, 4096);
	ok = parse(&parser, &t, in, err);
	csv_free(&parser);
	return ok;
}
