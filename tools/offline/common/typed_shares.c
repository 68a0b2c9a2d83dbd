#include <stdio.h>

#include "tools/common/prompt.h"
#include "tools/offline/common/typed_shares.h"

__attribute__((format(printf, 1, 2))) static void
tell(const char *fmt, ...)
{
	char text[sizeof(((pkisn_error *)NULL)->message) + 64];
	va_list ap;

	va_start(ap, fmt);
	vsnprintf(text, sizeof(text), fmt, ap);
	va_end(ap);
	prompt_show(text);
}

static bool
is_new(const pkisn_share *shares, size_t count, pkisn_error *problem)
{
	for (size_t i = 0; i < count; i++)
		if (!pkisn_shares_go_together(&shares[i], &shares[count], problem))
			return false;
	return true;
}

/* A wrong line is asked for again, and so is a first line that belongs to no new share. */
static void
take_line(pkisn_share_typing *typing, pkisn_span line, pkisn_share *shares, size_t count)
{
	const pkisn_share *share = &shares[count];
	pkisn_error problem;

	if (!pkisn_share_take_line(typing, line, &shares[count], &problem)) {
		tell("Not taken: %s.\n", problem.message);
	} else if (typing->taken == 1 && !is_new(shares, count, &problem)) {
		tell("Not taken: %s.\n", problem.message);
		pkisn_buf_truncate(&typing->page, 0);
		typing->taken = 0;
	} else if (typing->taken == 1) {
		tell("This is share %u of %u. It has %zu lines.\n", share->number,
		    share->backup.total, typing->lines);
	}
}

/* Reads shares[count]. If it is optional, an empty first line leaves *given false. */
static bool
read_share(pkisn_share *shares, size_t count, bool optional, bool *given, pkisn_error *err)
{
	pkisn_share_typing typing = {.page = PKISN_SECRET};
	bool ok = true;

	shares[count] = (pkisn_share){.path = "a typed share", .body = PKISN_SECRET};
	*given = true;
	while (ok && *given && (typing.taken == 0 || typing.taken < typing.lines)) {
		pkisn_buf line = PKISN_SECRET;
		char what[32];

		snprintf(what, sizeof(what), "Line %02zu", typing.taken + 1);
		ok = prompt_secret(what, "this share", &line, err);
		if (ok && line.len > 0)
			take_line(&typing, pkisn_buf_span(&line), shares, count);
		*given = line.len > 0 || typing.taken > 0 || !optional;
		pkisn_buf_free(&line);
	}
	pkisn_buf_free(&typing.page);
	return ok;
}

bool
typed_shares_read(pkisn_share *shares, size_t *count, pkisn_error *err)
{
	if (!prompt_possible())
		return pkisn_fail(err, PKISN_USAGE, "--typed needs a terminal");
	tell("Type each line of a share, with its check, and press Enter. Nothing is shown.\n");
	for (bool given = true; given && (*count == 0 || *count < shares[0].backup.total);
	     *count += given) {
		bool enough = *count > 0 && *count >= shares[0].backup.threshold;

		if (enough)
			tell("\nThat is a quorum. Press Enter to go on, or type another share.\n");
		else if (*count > 0)
			tell("\nNext holder, please: %zu of %u shares are here.\n", *count,
			    shares[0].backup.threshold);
		if (!read_share(shares, *count, enough, &given, err))
			return false;
	}
	return true;
}
