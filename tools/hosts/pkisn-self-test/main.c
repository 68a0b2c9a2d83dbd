/* Shows that a real program or server refuses a forgery, and for no other reason. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/time.h"
#include "http/client.h"
#include "input/load.h"
#include "tools/common/process.h"
#include "tools/common/tool.h"
#include "tools/hosts/pkisn-self-test/test_site.h"

#define COMMAND_SECONDS 60
#define ANSWER_MAX ((size_t)16 << 20)

static const tool_manual manual = {
    .name = "pkisn-self-test",
    .usage = "[--good CHAIN --bad CHAIN] -- COMMAND...\n"
             "       pkisn-self-test --good CHAIN --bad CHAIN --key KEY --url URL",
    .summary = "Try a program or a server with an honest certificate and with one that it must\n"
               "refuse. In the command, {url}, {port}, {ca} and {cert} are filled in.",
    .example = "pkisn-self-test -- curl --cacert {ca} {url}",
    .operands = true,
};

typedef struct {
	tool tool;
	const char *good, *bad, *key, *url, *ca_file;
	pkisn_filename folder;
} job;

typedef struct {
	const char *name, *value;
} placeholder;

static void
put_filled(pkisn_buf *out, const char *word, const placeholder *values)
{
	while (*word != '\0') {
		const placeholder *p = values;

		while (p->name != NULL && strncmp(word, p->name, strlen(p->name)) != 0)
			p++;
		pkisn_put(out, p->name != NULL ? p->value : word,
		    p->name != NULL ? strlen(p->value) : 1);
		word += p->name != NULL ? strlen(p->name) : 1;
	}
}

/* A crash or a hang is no refusal. */
static bool
run_command(const pkisn_strings *words, const placeholder *values, bool *accepted, pkisn_error *err)
{
	const char **argv = OPENSSL_zalloc((words->count + 1) * sizeof(*argv));
	int input = open("/dev/null", O_RDONLY | O_CLOEXEC), status = -1;
	pkisn_buf text = {0};
	pid_t pid;
	bool ok;

	for (size_t i = 0; i < words->count; i++) {
		put_filled(&text, words->at[i], values);
		pkisn_put_uint(&text, 0, 1);
	}
	ok = (argv != NULL && input >= 0 && !text.failed) || pkisn_fail_memory(err);
	for (size_t i = 0, at = 0; ok && i < words->count; at += strlen(argv[i++]) + 1)
		argv[i] = pkisn_buf_text(&text) + at;
	ok = ok && process_spawn(argv, input, &pid, err) &&
	    ((status = process_await(pid, COMMAND_SECONDS)) >= 0 ||
	        pkisn_fail(err, PKISN_SYSTEM, "%s crashed, or did not end within %d seconds",
	            argv[0], COMMAND_SECONDS));
	*accepted = status == 0;
	if (input >= 0)
		close(input);
	pkisn_buf_free(&text);
	OPENSSL_free(argv);
	return ok;
}

static bool
try_test_site(job *j, bool forged, bool *accepted, pkisn_error *err)
{
	test_site site = {0};
	bool ok = test_site_start(&site, forged, j->folder.text, err);

	if (ok) {
		const char *url = pkisn_server_url(site.server);
		const placeholder values[] = {{"{url}", url}, {"{port}", strrchr(url, ':') + 1},
		    {"{ca}", site.ca_path.text}, {"{cert}", site.cert_path.text}, {0}};

		ok = run_command(&j->tool.operands, values, accepted, err);
	}
	test_site_stop(&site);
	return ok;
}

/* nginx finishes the handshake, and refuses with an HTTP status. */
static bool
try_server(const job *j, const char *cert, bool *accepted, pkisn_error *err)
{
	pkisn_endpoint endpoint = {.name = "the server",
	    .urls = &j->url,
	    .url_count = 1,
	    .ca_file = j->ca_file,
	    .cert = cert,
	    .key = j->key};
	pkisn_request request = {.limit = ANSWER_MAX};
	pkisn_http_client *client;
	pkisn_error why;
	bool busy;

	if (!pkisn_http_client_new(&endpoint, &client, err))
		return false;
	if (j->url[strlen(j->url) - 1] == '/')
		pkisn_put_text(&request.path, "/");
	*accepted = pkisn_http_client_call(client, &request, &why) ||
	    (request.status >= 200 && request.status < 400);
	if (!*accepted && request.status != 0)
		fprintf(stderr, "%s: HTTP status %ld\n", manual.name, request.status);
	else if (!*accepted)
		fprintf(stderr, "%s: %s\n", manual.name, why.message);
	busy = request.status == 408 || request.status == 429 || request.status >= 500;
	pkisn_request_free(&request);
	pkisn_http_client_free(client);
	return !busy ||
	    pkisn_fail(err, PKISN_SYSTEM,
	        "nothing is shown, because the server is busy or failing");
}

static bool
try_one(job *j, bool bad, bool *accepted, pkisn_error *err)
{
	const char *cert = bad ? j->bad : j->good;

	if (cert == NULL)
		return try_test_site(j, bad, accepted, err);
	return j->url != NULL
	    ? try_server(j, cert, accepted, err)
	    : run_command(&j->tool.operands, (placeholder[]){{"{cert}", cert}, {0}}, accepted, err);
}

static bool
is_in_date(const pkisn_cert *cert)
{
	return cert->not_before <= pkisn_time_now() && pkisn_time_now() < cert->not_after;
}

/* A missing extension equals only a missing one. */
static bool
have_same(const X509 *a, const X509 *b, int nid)
{
	X509_EXTENSION *x = X509_get_ext(a, X509_get_ext_by_NID(a, nid, -1));
	X509_EXTENSION *y = X509_get_ext(b, X509_get_ext_by_NID(b, nid, -1));

	return x == NULL || y == NULL
	    ? x == y
	    : ASN1_OCTET_STRING_cmp(X509_EXTENSION_get_data(x), X509_EXTENSION_get_data(y)) == 0;
}

/* A chain that was loaded is in order by signature, so the same CAs have signed both. */
static bool
are_alike(const pkisn_certs *good, const pkisn_certs *bad)
{
	static const int nids[] = {NID_subject_alt_name, NID_key_usage, NID_ext_key_usage,
	    NID_basic_constraints, NID_certificate_policies};
	const X509 *a = good->at[0]->x509, *b = bad->at[0]->x509;
	bool alike = good->count > 1 && good->count == bad->count &&
	    pkisn_key_matches(good->at[0]->key, bad->at[0]->key) &&
	    X509_subject_name_cmp(a, b) == 0 &&
	    X509_get_signature_nid(a) == X509_get_signature_nid(b) && is_in_date(good->at[0]) &&
	    is_in_date(bad->at[0]);

	for (size_t i = 1; alike && i < good->count; i++)
		alike = pkisn_hash_equal(&good->at[i]->id, &bad->at[i]->id);
	for (size_t i = 0; alike && i < PKISN_COUNT(nids); i++)
		alike = have_same(a, b, nids[i]);
	return alike;
}

/* Or the bad one could be refused for a reason that has nothing to do with PKISN. */
static bool
check_pair(const job *j, pkisn_error *err)
{
	pkisn_certs good = {0}, bad = {0};
	bool ok = pkisn_load_chain(NULL, j->good, &good, err) &&
	    pkisn_load_chain(NULL, j->bad, &bad, err) &&
	    (are_alike(&good, &bad) ||
	        pkisn_fail(err, PKISN_INPUT,
	            "--good and --bad must be in date, have the same key, subject, issuer, names "
	            "and usage, and come with the same CAs"));

	pkisn_certs_free(&good);
	pkisn_certs_free(&bad);
	return ok;
}

static bool
prepare(job *j, tool *t)
{
	const char *temporary = secure_getenv("TMPDIR");

	if ((j->url == NULL) == (t->operands.count == 0))
		return tool_misuse(t, "give either --url, or a command after --");
	if ((j->good == NULL) != (j->bad == NULL) ||
	    (j->url != NULL && (j->good == NULL || j->key == NULL)))
		return tool_misuse(t,
		    "--good and --bad go together, and --url needs them and --key");
	if (j->good != NULL)
		return check_pair(j, &t->error);
	j->folder = pkisn_file_in(temporary != NULL ? temporary : "/tmp", "pkisn-self-test.XXXXXX");
	/* The command may be run as another user. */
	return (mkdtemp(j->folder.text) != NULL && chmod(j->folder.text, 0755) == 0) ||
	    pkisn_fail_errno(&t->error, PKISN_SYSTEM, j->folder.text, "make a folder");
}

/* The honest one is tried again last, so that a server that has gone down does not pass. */
static bool
run(job *j, report *r, pkisn_error *err)
{
	bool before, forged = false, after = false;

	if (!try_one(j, false, &before, err) ||
	    (before && (!try_one(j, true, &forged, err) || !try_one(j, false, &after, err))))
		return false;
	report_flag(r, "protected", before && after && !forged);
	if (forged)
		return pkisn_fail(err, PKISN_REFUSED, "NOT PROTECTED: the forgery was accepted") ||
		    pkisn_fail_also(err, "see \"If the self-test fails\" in pkisn-openssl(7)");
	if (!before || !after)
		return pkisn_fail(err, PKISN_REFUSED,
		    "nothing is shown, because the honest certificate was refused; the lines above "
		    "should say why");
	report_say(r,
	    "PROTECTED: the honest certificate was accepted, and the forgery was refused.");
	if (j->good == NULL)
		report_note(r,
		    "This shows that the program enforces some list. Only --good and --bad show "
		    "that the list covers your own CA.");
	return true;
}

int
main(int argc, char **argv)
{
	job j = {0};
	const tool_option options[] = {
	    {"good", "CHAIN", "a chain of yours that must be accepted", .text = &j.good},
	    {"bad", "CHAIN", "a revoked chain of yours that must be refused", .text = &j.bad},
	    {"url", "URL", "try both as client certificates on this server", .text = &j.url},
	    {"key", "FILE", "with --url, the private key of both chains", .text = &j.key},
	    {"ca-file", "FILE", "the roots to trust for the server's own certificate",
	        .text = &j.ca_file},
	    {0},
	};
	bool ok =
	    tool_begin(&j.tool, &manual, (const tool_option *[]){options, NULL}, argc, argv) &&
	    prepare(&j, &j.tool) && run(&j, &j.tool.report, &j.tool.error);

	rmdir(j.folder.text);
	return tool_end(&j.tool, ok);
}
