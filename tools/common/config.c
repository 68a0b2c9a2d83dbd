#include <stdlib.h>
#include <string.h>

#include "base/input.h"
#include "base/output.h"
#include "tools/common/config.h"
#include "tree/checkpoint.h"

#define CONFIG_MAX ((uint64_t)1 << 20)
#define DEFAULT_NAME "pkisn/pkisn.conf"

#define KEYS " module pin-file last-pin-try pass-file"
#define CEREMONY KEYS " yes dry-run transcript operator allow-network"
#define REVOKER CEREMONY " cert chain key vendor vendor-key reason out"
#define LOG " log log-key ca-file retry"

/* So that a mistyped name is an error in every program. The tests compare this with --help. */
static const struct {
	const char *name, *options;
} programs[] = {
    {"cert-issue-with-rk",
        CEREMONY " self-signed csr reissue issuer subject key rk out days not-before not-after "
                 "path-len eku permit exclude policy issuer-url ocsp-url crl-url copy-extension "
                 "baseline preview"},
    {"crl-issue", CEREMONY " issuer key days previous revoke reason out preview"},
    {"rk-drill", CEREMONY " cert public-key key typed signing-key"},
    {"rk-inspect", "vendor-key log-key chain head pass-file allow-network"},
    {"rk-keygen",
        CEREMONY " key out algorithm role backup backup-dir backup-pipe extractable export"},
    {"rk-probe", CEREMONY " token algorithm"},
    {"rk-replace-vendor", CEREMONY " key new-key new-module new-pin-file new-pass-file out"},
    {"rk-restore", CEREMONY " key typed"},
    {"rk-revoke", REVOKER " from cutoff allow-future overrule details supersede without-record"},
    {"sk-revoke-leaf", REVOKER " batch skip-other-files"},
    {"pkisn-check-cure", LOG " dir ca known vendor-key"},
    {"pkisn-export", "dir format out roots max-age"},
    {"pkisn-impact", "dir ca known from spare rehearsal html csv cutoff"},
    {"pkisn-log",
        KEYS " dir origin roots vendor-key period key database listen witness-policy ca-file "
             "accept-clock out from accept-lost-promises"},
    {"pkisn-monitor",
        LOG KEYS " vendor-key dir once interval light watch known grace burst hook on-update "
                 "listen check cert staple witness-policy witness-key witness-name max-delay"},
    {"pkisn-self-test", "good bad key url ca-file"},
    {"pkisn-staple",
        LOG " cert out format receipt commitment-only no-ids witness-policy vendor-key pass-file"},
    {"pkisn-submit", LOG " chain receipt-dir wait pass-file"},
    {"pkisn-tcrl", LOG KEYS " dir key out no-filter base new vendor-key tcrl max-age"},
    {"pkisn-verify",
        "log-key vendor-key roots name purpose cert staple connect tls tcrl at max-age explain "
        "state monitor ca-file evidence-dir pass-file witness-policy"},
};

#define ANY_PROGRAM PKISN_COUNT(programs)

static bool
is_among(const char *word, const char *words)
{
	for (size_t len; *words != '\0'; words += len + (words[len] == ' '))
		if ((len = strcspn(words, " ")) > 0 && len == strlen(word) &&
		    strncmp(words, word, len) == 0)
			return true;
	return false;
}

static bool
has_option(size_t program, const char *option)
{
	for (size_t i = 0; i < PKISN_COUNT(programs); i++)
		if ((program == ANY_PROGRAM || program == i) &&
		    is_among(option, programs[i].options))
			return true;
	return strcmp(option, "json") == 0;
}

static bool
try_folder(pkisn_buf *path, const char *folder, size_t len, const char *below)
{
	pkisn_put_format(path, "%.*s%s/" DEFAULT_NAME, (int)len, folder, below);
	if (len == 0 || !pkisn_file_exists(pkisn_buf_text(path)))
		pkisn_buf_truncate(path, 0);
	return path->len > 0;
}

static const char *
variable(const char *name, const char *otherwise)
{
	const char *value = secure_getenv(name);

	return value != NULL && value[0] != '\0' ? value : otherwise;
}

void
config_find_default(pkisn_buf *path)
{
	const char *own = variable("XDG_CONFIG_HOME", NULL),
	           *user = own != NULL ? own : variable("HOME", ""),
	           *system = variable("XDG_CONFIG_DIRS", "/etc/xdg");

	pkisn_put_text(path, variable("PKISN_CONFIG", ""));
	if (path->len > 0 || try_folder(path, user, strlen(user), own != NULL ? "" : "/.config"))
		return;
	for (size_t len; *system != '\0'; system += len + (system[len] == ':'))
		if (try_folder(path, system, len = strcspn(system, ":"), ""))
			return;
	try_folder(path, "/etc", strlen("/etc"), "");
}

static char *
trimmed(char *text)
{
	size_t len = strlen(text += strspn(text, " \t"));

	while (len > 0 && (text[len - 1] == ' ' || text[len - 1] == '\t'))
		text[--len] = '\0';
	return text;
}

/* A value is in quotes, or ends where a space and # begin a comment. */
static char *
value_of(char *text)
{
	char *end;

	text += strspn(text, " \t");
	if ((*text == '"' || *text == '\'') && (end = strchr(text + 1, *text)) != NULL &&
	    strchr("#", *trimmed(end + 1)) != NULL) {
		*end = '\0';
		return text + 1;
	}
	end = text;
	while (*end != '\0' && (*end != '#' || (end > text && end[-1] != ' ' && end[-1] != '\t')))
		end++;
	*end = '\0';
	return trimmed(text);
}

typedef struct {
	config *config;
	const char *program;
	size_t line, section; /* the second is a place in the table */
	int rank;             /* or -1 in another program's section */
} parser;

static bool
take_section(parser *p, char *line, pkisn_error *err)
{
	size_t len = strlen(line);
	char *name;

	if (line[len - 1] != ']')
		return pkisn_fail(err, PKISN_USAGE, "a section is like [pkisn-monitor]");
	line[len - 1] = '\0';
	name = trimmed(line + 1);
	len = strcspn(name, " ");
	for (p->section = 0; p->section < ANY_PROGRAM; p->section++)
		if (strlen(programs[p->section].name) == len &&
		    strncmp(programs[p->section].name, name, len) == 0)
			break;
	if (name[len] != '\0')
		p->rank = strcmp(name, p->program) == 0 ? 2 : -1;
	else
		p->rank =
		    strcspn(p->program, " ") == len && strncmp(name, p->program, len) == 0 ? 1 : -1;
	return p->section < ANY_PROGRAM ||
	    pkisn_fail(err, PKISN_USAGE, "there is no program %s", name);
}

/* A line that is not understood is not repeated, since it may be a secret. */
static bool
take_setting(parser *p, char *line, pkisn_error *err)
{
	char *equals = strchr(line, '=');
	config_setting setting = {
	    .value = equals != NULL ? value_of(equals + 1) : "", .line = p->line, .rank = p->rank};
	config *c = p->config;

	if (equals != NULL)
		*equals = '\0';
	setting.option = trimmed(line);
	if (setting.value[0] == '\0' ||
	    setting.option[strspn(setting.option, "abcdefghijklmnopqrstuvwxyz-_")] != '\0')
		return pkisn_fail(err, PKISN_USAGE, "a line is like: option = value");
	if (!has_option(p->section, setting.option))
		return pkisn_fail(err, PKISN_USAGE, "%s has %s option %s",
		    p->section < ANY_PROGRAM ? programs[p->section].name : "no program",
		    p->section < ANY_PROGRAM ? "no" : "the", setting.option);
	if (p->rank < 0)
		return true;
	if (!pkisn_make_room(c->settings, c->count, err))
		return false;
	c->settings[c->count++] = setting;
	return true;
}

bool
config_parse(config *c, const char *program, pkisn_error *err)
{
	parser p = {c, program, 0, ANY_PROGRAM, 0};

	if (strlen(pkisn_buf_text(&c->text)) != c->text.len)
		return pkisn_fail(err, PKISN_USAGE, "%s: is not text", pkisn_buf_text(&c->path));
	for (pkisn_reader lines = {.rest = pkisn_buf_span(&c->text)}; lines.rest.len > 0;) {
		pkisn_span span = pkisn_get_any_line(&lines);
		char *line = (char *)span.data;

		line[span.len] = '\0';
		line = trimmed(line);
		p.line++;
		if (line[0] != '\0' && line[0] != '#' &&
		    !(line[0] == '[' ? take_section(&p, value_of(line), err)
		                     : take_setting(&p, line, err)))
			return pkisn_fail_in(err, "%s, line %zu", pkisn_buf_text(&c->path), p.line);
	}
	return true;
}

bool
config_read(config *c, const char *program, pkisn_error *err)
{
	pkisn_input in;
	bool ok = pkisn_input_open(&in, pkisn_buf_text(&c->path), CONFIG_MAX, false, err) &&
	    pkisn_input_rest(&in, err);

	pkisn_put_span(&c->text, pkisn_buf_span(&in.window));
	c->digest = in.digest;
	pkisn_input_close(&in);
	return ok && pkisn_buf_ok(&c->text, err) && config_parse(c, program, err);
}

static bool
is_path(const char *argument, const char *value)
{
	pkisn_log_key key;
	pkisn_error ignored;

	if (strcmp(argument, "VKEY") == 0)
		return !pkisn_log_key_parse(pkisn_span_of(value), &key, &ignored);
	if (strcmp(argument, "PROGRAM") == 0)
		return strchr(value, '/') != NULL;
	return is_among(argument, "FILE DIR PATH CERT CHAIN CRL CSR PUB KEY") &&
	    strncasecmp(value, "pkcs11:", strlen("pkcs11:")) != 0;
}

void
config_put_value(pkisn_buf *out, const config *c, const char *argument, const char *value)
{
	const char *path = pkisn_buf_text(&c->path), *slash = strrchr(path, '/');

	if (slash != NULL && value[0] != '/' && is_path(argument, value))
		pkisn_put(out, path, (size_t)(slash + 1 - path));
	pkisn_put_text(out, value);
}

void
config_free(config *c)
{
	pkisn_buf_free(&c->path);
	pkisn_buf_free(&c->text);
	OPENSSL_free(c->settings);
}
