/*
 * A section's settings. A mistake is kept and refuses chains, since programs ignore a module that
 * fails to load.
 */
#include <string.h>

#include "tools/hosts/openssl/parts.h"

static bool
take_path(const CONF_VALUE *setting, char **out, pkisn_error *err)
{
	return (*out = OPENSSL_strdup(setting->value)) != NULL || pkisn_fail_memory(err);
}

static bool
take_choice(const CONF_VALUE *setting, const char *usual, const char *other, bool *out,
    pkisn_error *err)
{
	*out = strcmp(setting->value, other) == 0;
	return *out || strcmp(setting->value, usual) == 0 ||
	    pkisn_fail(err, PKISN_USAGE, "%s is %s or %s", setting->name, usual, other);
}

static bool
take(section *s, const CONF_VALUE *setting, pkisn_error *err)
{
	if (strcmp(setting->name, "list") == 0)
		return take_path(setting, &s->list_path, err);
	if (strcmp(setting->name, "roots") == 0)
		return take_path(setting, &s->roots_path, err) &&
		    roots_read(&s->roots, s->roots_path, err);
	if (strcmp(setting->name, "mode") == 0)
		return take_choice(setting, "enforce", "report", &s->report_only, err);
	if (strcmp(setting->name, "resumption") == 0)
		return take_choice(setting, "refuse", "allow", &s->allow_resumption, err);
	return strcmp(setting->name, "path") == 0 ||
	    pkisn_fail(err, PKISN_USAGE, "there is no setting \"%s\"", setting->name);
}

section *
section_read(const CONF *conf, const char *name)
{
	STACK_OF(CONF_VALUE) *settings = NCONF_get_section(conf, name);
	section *s = OPENSSL_zalloc(sizeof(*s));

	if (s == NULL)
		return NULL;
	for (int i = 0; i < sk_CONF_VALUE_num(settings); i++)
		take(s, sk_CONF_VALUE_value(settings, i), &s->mistake);
	if (s->mistake.status == PKISN_OK && s->list_path == NULL)
		pkisn_error_set(&s->mistake, PKISN_USAGE, "list is missing");
	if (s->mistake.status != PKISN_OK)
		pkisn_error_prefix(&s->mistake, "[%s] in OpenSSL's configuration", name);
	return s;
}

static bool
same_path(const char *a, const char *b)
{
	return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

bool
section_equal(const section *a, const section *b)
{
	return same_path(a->list_path, b->list_path) && same_path(a->roots_path, b->roots_path) &&
	    a->report_only == b->report_only && a->allow_resumption == b->allow_resumption &&
	    a->mistake.status == b->mistake.status;
}

void
section_free(section *s)
{
	roots_free(&s->roots);
	OPENSSL_free(s->roots_path);
	OPENSSL_free(s->list_path);
	OPENSSL_free(s);
}
