#include <string.h>

#include "base/time.h"
#include "tools/common/explain.h"
#include "tools/online/pkisn-impact/rows.h"

/* A thief chooses these names. An apostrophe keeps a spreadsheet from running one as a formula. */
static void
put_cell(pkisn_buf *out, const char *text, const char *after)
{
	pkisn_put_text(out,
	    strchr("=+-@", text[strspn(text, " ")]) != NULL && text[0] != '\0' ? "\"'" : "\"");
	for (; *text != '\0'; text++)
		pkisn_put_format(out, *text == '"' ? "%c\"" : "%c", *text);
	pkisn_put_format(out, "\"%s", after);
}

static void
put_row(void *out, const row *r)
{
	pkisn_put_format(out, "%s,%s,%s,%s,", row_kind_name(r->kind), r->what, r->known,
	    r->registered != 0 ? pkisn_time_format(r->registered).text : "");
	put_cell(out, r->site, ",");
	put_cell(out, r->subject, ",");
	put_cell(out, r->serial, ",");
	pkisn_put_format(out, "%s,%s\r\n",
	    r->not_after != 0 ? pkisn_time_format(r->not_after).text : "", r->id);
}

bool
put_csv(pkisn_buf *out, const pkisn_impact *impact, pkisn_error *err)
{
	pkisn_put_text(out, "list,type,known,registered,site,subject,serial,not_after,id\r\n");
	for (pkisn_doubt_kind kind = PKISN_DOUBT_FIRST_REVOKED; kind < PKISN_DOUBTS; kind++) {
		const pkisn_doubt *doubt = &impact->cutoff.doubts[kind];
		doubt_text words = explain_doubt(kind, doubt);

		if (doubt->count > 0)
			put_row(out,
			    &(row){ROW_DOUBT, "note", words.name, doubt->time, 0, "", words.text,
			        "", ""});
	}
	for (row_kind kind = 0; kind < ROW_KINDS; kind++)
		if (!rows_visit(impact, kind, SIZE_MAX, put_row, out, err))
			return false;
	return pkisn_buf_ok(out, err);
}
