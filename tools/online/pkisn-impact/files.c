#include "tools/online/pkisn-impact/notes.h"

#define NAMED_IN_A_NOTE 20
#define LISTED_IN_TEXT 10

static void
put_counts(pkisn_buf *out, const uint32_t *counts)
{
	static const char *const names[] = {
	    "certificates", "revocations", "fingerprints", "issued serials", "revoked serials"};
	const char *before = "used for ";

	for (size_t i = 0; i < PKISN_COUNT(names); i++) {
		if (counts[i] > 0) {
			pkisn_put_format(out, "%s%s: %u", before, names[i], counts[i]);
			before = ", ";
		}
	}
}

static void
put_account(pkisn_buf *out, const pkisn_record_file *file)
{
	if (file->use != PKISN_FILE_FOREIGN)
		put_counts(out, file->counts);
	if (file->problem != NULL)
		pkisn_put_format(out, "%sleft out: %s", out->len > 0 ? "; the rest is " : "",
		    file->problem);
	else if (out->len == 0)
		pkisn_put_text(out, "used: it lists nothing as revoked");
	if (file->problem == NULL && file->foreign > 0)
		pkisn_put_format(out, "; left out, as another CA's: %u", file->foreign);
}

static void
report_file(report *r, const pkisn_record_file *file, bool in_text)
{
	static const char *const uses[] = {"used", "no_records", "foreign", "unreadable"};
	pkisn_buf account = {0};

	put_account(&account, file);
	report_append(r, "files",
	    json_pack("{s:o,s:s,s:o}", "file", report_string(file->name), "use", uses[file->use],
	        "account", report_string(pkisn_buf_text(&account))));
	if (in_text)
		report_line(r, "  %s: %s", file->name, pkisn_buf_text(&account));
	r->text.failed |= account.failed;
	pkisn_buf_free(&account);
}

static void
note_left_out(report *r, const pkisn_records *records, pkisn_file_use use)
{
	pkisn_buf names = {0};
	size_t count = 0;

	for (const pkisn_records_file *f = records->files; f < records->files + records->file_count;
	     f++) {
		if (f->account.use != use || count++ >= NAMED_IN_A_NOTE)
			continue;
		if (use == PKISN_FILE_NO_RECORDS)
			pkisn_put_format(&names, "%s%s", count > 1 ? ", " : "", f->account.name);
		else
			report_note(r, "Left out: %s: %s.", f->account.name, f->account.problem);
	}
	if (names.len > 0)
		report_note(r, "Left out, since they hold no records: %s.", pkisn_buf_text(&names));
	if (count > NAMED_IN_A_NOTE)
		report_note(r,
		    "%zu more files were left out like these. The JSON report lists them.",
		    count - NAMED_IN_A_NOTE);
	pkisn_buf_free(&names);
}

/* Those that were left out come first, the worst of them at the top. */
void
report_files(report *r, const pkisn_records *records, size_t limit)
{
	size_t listed = 0, used = 0;

	report_number(r, "file_count", NULL, records->file_count);
	for (pkisn_file_use use = PKISN_FILE_UNREADABLE; use > PKISN_FILE_USED; use--)
		note_left_out(r, records, use);
	report_say(r, "Of the records' %zu files, these were used:", records->file_count);
	for (int use = PKISN_FILE_UNREADABLE; use >= PKISN_FILE_USED; use--) {
		for (const pkisn_records_file *f = records->files;
		     f < records->files + records->file_count; f++) {
			if ((int)f->account.use != use)
				continue;
			used += use == PKISN_FILE_USED;
			if (listed++ < limit)
				report_file(r, &f->account,
				    use == PKISN_FILE_USED && used <= LISTED_IN_TEXT);
		}
	}
	if (used > LISTED_IN_TEXT)
		report_line(r, "  and %zu more, which the JSON report lists",
		    used - LISTED_IN_TEXT);
}
