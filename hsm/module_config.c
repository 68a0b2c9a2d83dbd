/*
 * The files in which p11-kit describes one module: pkcs11.conf(5). p11-kit itself reads them only
 * while it loads every module that it knows.
 */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/input.h"
#include "base/output.h"
#include "hsm/internal.h"

#define SYSTEM_FOLDER "/etc/pkcs11/modules"

static pkisn_span
trimmed(pkisn_span text)
{
	while (text.len > 0 && isspace(text.data[text.len - 1]))
		text.len--;
	while (text.len > 0 && isspace(text.data[0]))
		text = (pkisn_span){text.data + 1, text.len - 1};
	return text;
}

/* What an earlier file has set stays. */
static void
take_setting(pkisn_span text, const char *name, pkisn_buf *value)
{
	for (pkisn_reader lines = {.rest = text}; value->len == 0 && lines.rest.len > 0;) {
		pkisn_reader line = {.rest = pkisn_get_line(&lines)};
		pkisn_span key = trimmed(pkisn_get(&line, pkisn_span_find(line.rest, ":")));

		pkisn_get(&line, 1);
		if (!line.failed && pkisn_span_equal(key, pkisn_span_of(name)))
			pkisn_put_span(value, trimmed(line.rest));
	}
}

void
hsm_module_config_parse(pkisn_span text, pkisn_buf *module, pkisn_buf *arguments)
{
	take_setting(text, "module", module);
	take_setting(text, "x-init-reserved", arguments);
}

static bool
take_file(const char *folder, const char *below, const char *name, pkisn_buf *module,
    pkisn_buf *arguments, pkisn_error *err)
{
	pkisn_buf path = {0}, text = {0};
	bool ok;

	pkisn_put_format(&path, "%s%s/%s.module", folder, below, name);
	ok = pkisn_buf_ok(&path, err) &&
	    (!pkisn_file_exists(pkisn_buf_text(&path)) ||
	        pkisn_file_read(pkisn_buf_text(&path), PKISN_FILE_MAX, &text, err));
	hsm_module_config_parse(pkisn_buf_span(&text), module, arguments);
	pkisn_buf_free(&text);
	pkisn_buf_free(&path);
	return ok;
}

/* As in p11-kit, root has no files of its own. */
static bool
take_users_file(const char *name, pkisn_buf *module, pkisn_buf *arguments, pkisn_error *err)
{
	const char *own = secure_getenv("XDG_CONFIG_HOME"), *home = secure_getenv("HOME");

	if (getuid() == 0)
		return true;
	if (own != NULL && own[0] != '\0')
		return take_file(own, "/pkcs11/modules", name, module, arguments, err);
	return home == NULL ||
	    take_file(home, "/.config/pkcs11/modules", name, module, arguments, err);
}

bool
hsm_module_config_read(const char *name, pkisn_buf *path, pkisn_buf *arguments, pkisn_error *err)
{
	pkisn_buf module = {0};
	bool ok = strchr(name, '/') != NULL ||
	    (take_users_file(name, &module, arguments, err) &&
	        take_file(SYSTEM_FOLDER, "", name, &module, arguments, err) &&
	        take_file(P11_MODULE_CONFIGS, "", name, &module, arguments, err));

	if (module.len > 0 && module.data[0] != '/')
		pkisn_put_format(path, "%s/", P11_MODULE_PATH);
	pkisn_put_span(path, pkisn_buf_span(&module));
	ok = ok && pkisn_buf_ok(&module, err) && pkisn_buf_ok(path, err) &&
	    pkisn_buf_ok(arguments, err);
	pkisn_buf_free(&module);
	return ok;
}
