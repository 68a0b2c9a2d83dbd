#include <string.h>

#include "tools/common/passphrase.h"
#include "tools/common/prompt.h"

static bool
read_passphrase(passphrase *p, const char *path, pkisn_error *err)
{
	if (p->file != NULL)
		return pkisn_file_read_password(p->file, &p->text, err);
	if (!prompt_possible())
		return pkisn_fail(err, PKISN_USAGE,
		    "needs its passphrase and there is no terminal; give --pass-file");
	return prompt_secret("Passphrase", path, &p->text, err);
}

/* One PKCS#12 file may be both the certificate and the key, and a --pass-file may be a pipe. */
bool
passphrase_ask(void *arg, const char *path, pkisn_buf *out, pkisn_error *err)
{
	passphrase *p = arg;
	const char *source = p->file != NULL ? p->file : path;

	if (strcmp(pkisn_buf_text(&p->source), source) != 0) {
		passphrase_free(p);
		p->text = PKISN_SECRET;
		if (!read_passphrase(p, path, err))
			return false;
		pkisn_put_text(&p->source, source);
	}
	pkisn_put_span(out, pkisn_buf_span(&p->text));
	return pkisn_buf_ok(out, err);
}

void
passphrase_free(passphrase *p)
{
	pkisn_buf_free(&p->text);
	pkisn_buf_free(&p->source);
}
