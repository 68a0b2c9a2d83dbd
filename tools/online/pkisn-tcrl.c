/* Builds and applies Transparent CRLs. */
#include "base/time.h"
#include "export/tcrl_body.h"
#include "monitor/monitor.h"
#include "tools/common/explain.h"
#include "tools/common/keyring.h"
#include "tools/online/common/log_link.h"

typedef struct {
	pkisn_buf bytes;
	pkisn_tcrl tcrl;
} tcrl_file;

static bool
load(const char *path, tcrl_file *out, pkisn_error *err)
{
	return pkisn_file_read_bytes(path, PKISN_TCRL_FILE_MAX, &out->bytes, err) &&
	    (pkisn_tcrl_parse(pkisn_buf_span(&out->bytes), &out->tcrl, err) ||
	        pkisn_fail_in(err, "%s", path));
}

static bool
save(tool *t, const char *path, const pkisn_buf *file, unsigned flags)
{
	pkisn_tcrl tcrl;

	if (!pkisn_buf_ok(file, &t->error) ||
	    !pkisn_tcrl_parse(pkisn_buf_span(file), &tcrl, &t->error) ||
	    !pkisn_file_write(path, pkisn_buf_span(file), flags, &t->error))
		return false;
	report_line(&t->report, "Wrote the %s %s:", tcrl.delta ? "delta" : "TCRL", path);
	explain_tcrl(&t->report, &tcrl);
	report_number(&t->report, "bytes", "Bytes", file->len);
	return true;
}

static const tool_manual build_manual = {
    .name = "pkisn-tcrl build",
    .usage = "--log URL --log-key VKEY --dir MONITOR_DIR --key KEY --out FILE",
    .summary = "List what is revoked, sign that, and log it.",
    .example = "pkisn-tcrl build --log https://log.example --log-key log.vkey --dir monitor \\\n   "
               "   --key 'pkcs11:token=vault;object=vendor' --out today.tcrl",
};

typedef struct {
	tool tool;
	log_link link;
	keyring keys;
	const char *folder, *key, *out;
	bool no_filter;

	pkisn_ledger ledger;
	pkisn_buf body, file;
	pkisn_request request;
	pkisn_tcrl tcrl;
} builder;

static bool
check_copy(const builder *b, pkisn_error *err)
{
	if (!pkisn_hash_equal(&b->ledger.key.id, &b->link.remote.key.id))
		return pkisn_fail(err, PKISN_USAGE, "%s: is a copy of another log, %s", b->folder,
		    b->ledger.key.name);
	if (!pkisn_hash_equal(&pkisn_vendor_keys_last(pkisn_state_vendors(b->ledger.state))->id,
	        &b->keys.signer->key->id))
		return pkisn_fail(err, PKISN_REFUSED,
		    "the key is not the vendor's present one, and the log takes a TCRL from no one "
		    "else");
	return pkisn_check_fresh("the monitor's copy", pkisn_state_update_time(b->ledger.state),
	    pkisn_time_now(), PKISN_DAY, err);
}

static bool
sign_and_log(builder *b, pkisn_error *err)
{
	const pkisn_api_client *log = &b->link.remote;
	int64_t time = pkisn_state_update_time(b->ledger.state);
	bool filtered = !b->no_filter && pkisn_tcrl_needs_filter(b->ledger.state, time);
	unsigned encoding;

	pkisn_api_request_entry(&b->request, "/v1/tcrls", NULL, &(pkisn_certs){0});
	if (!pkisn_tcrl_body_build(b->ledger.state, time, filtered, &b->body, &encoding, err) ||
	    !pkisn_tcrl_sign(&log->key, time, encoding, pkisn_buf_span(&b->body), b->keys.signer,
	        &b->request.body, err) ||
	    !pkisn_tcrl_header_parse(pkisn_buf_span(&b->request.body), &b->tcrl.header, err) ||
	    !pkisn_http_client_call(log->client, &b->request, err) ||
	    !pkisn_api_read_commitment(log, &b->request, PKISN_COMMITMENT_TCRL, &b->tcrl.commitment,
	        err) ||
	    !pkisn_tcrl_verify(&b->tcrl, &log->key, b->keys.signer->key, err))
		return false;
	b->tcrl.body = pkisn_buf_span(&b->body);
	pkisn_put_tcrl(&b->file, &b->tcrl);
	return true;
}

static int
build_main(int argc, char **argv)
{
	builder b = {0};
	pkisn_error *err = &b.tool.error;
	const tool_option options[] = {
	    {"dir", "DIR", "a full monitor's folder", .text = &b.folder, .required = true},
	    {"key", "KEY", "the vendor's key: a file or a pkcs11: URI", .text = &b.key,
	        .required = true},
	    {"out", "FILE", "the TCRL to write", .text = &b.out, .required = true},
	    {"no-filter", NULL, "list a hash of each revoked leaf, however many there are",
	        .flag = &b.no_filter},
	    {0},
	};
	bool ok;

	log_link_init(&b.link);
	keyring_init(&b.keys, &b.tool);
	ok = tool_begin(&b.tool, &build_manual,
	         (const tool_option *[]){b.link.options, options, b.keys.options, NULL}, argc,
	         argv) &&
	    log_link_open(&b.link, &b.tool) && pkisn_file_check_writable(b.out, 1, err) &&
	    keyring_open(&b.keys, b.key) && pkisn_monitor_read(b.folder, &b.ledger, err) &&
	    check_copy(&b, err) && sign_and_log(&b, err) && save(&b.tool, b.out, &b.file, 0);
	pkisn_request_free(&b.request);
	pkisn_buf_free(&b.file);
	pkisn_buf_free(&b.body);
	pkisn_ledger_close(&b.ledger);
	keyring_close(&b.keys);
	log_link_close(&b.link);
	return tool_end(&b.tool, ok);
}

static const tool_manual delta_manual = {
    .name = "pkisn-tcrl delta",
    .usage = "--base OLD --new NEW --out FILE",
    .summary = "Write what changed between two TCRLs.",
    .example = "pkisn-tcrl delta --base yesterday.tcrl --new today.tcrl --out today.delta",
};

static int
delta_main(int argc, char **argv)
{
	const char *base_path = NULL, *new_path = NULL, *out = NULL;
	const tool_option options[] = {
	    {"base", "FILE", "the TCRL that clients have", .text = &base_path, .required = true},
	    {"new", "FILE", "the one that they are to get", .text = &new_path, .required = true},
	    {"out", "FILE", "the delta to write", .text = &out, .required = true},
	    {0},
	};
	tcrl_file base = {0}, new = {0};
	pkisn_buf delta = {0};
	tool t = {0};
	bool ok =
	    tool_begin(&t, &delta_manual, (const tool_option *[]){options, NULL}, argc, argv) &&
	    load(base_path, &base, &t.error) && load(new_path, &new, &t.error) &&
	    pkisn_tcrl_subtract(&base.tcrl, &new.tcrl, &delta, &t.error) &&
	    save(&t, out, &delta, 0);

	pkisn_buf_free(&delta);
	pkisn_buf_free(&new.bytes);
	pkisn_buf_free(&base.bytes);
	return tool_end(&t, ok);
}

static const tool_manual apply_manual = {
    .name = "pkisn-tcrl apply",
    .usage = "--log-key VKEY --vendor-key PUB --tcrl FILE [--out FILE] UPDATE",
    .summary = "Bring a client's TCRL up to date.\nThe update is a delta or a whole TCRL. If it is "
               "refused, the old one stays.",
    .example = "pkisn-tcrl apply --log-key log.vkey --vendor-key vendor.pub \\\n      --tcrl "
               "current.tcrl today.delta",
    .operands = true,
};

typedef struct {
	tool tool;
	const char *log_key, *vendor_key, *current, *out, *max_age;

	pkisn_key *vendor;
	tcrl_file base, update;
	pkisn_buf result;
} applier;

static bool
check_update(applier *a, tool *t)
{
	int64_t max_age = PKISN_DAY;
	pkisn_log_key log;

	return (t->operands.count == 1 || tool_misuse(t, "name one update")) &&
	    tool_number(t, "max-age", a->max_age, 0, UINT32_MAX, &max_age) &&
	    pkisn_log_key_load(a->log_key, &log, &t->error) &&
	    pkisn_load_public_key(NULL, a->vendor_key, &a->vendor, &t->error) &&
	    load(t->operands.at[0], &a->update, &t->error) &&
	    pkisn_tcrl_verify(&a->update.tcrl, &log, a->vendor, &t->error) &&
	    pkisn_check_fresh("the TCRL", a->update.tcrl.header.time, pkisn_time_now(), max_age,
	        &t->error);
}

static bool
merge(applier *a, pkisn_error *err)
{
	if (pkisn_file_exists(a->current))
		return load(a->current, &a->base, err) &&
		    pkisn_tcrl_apply(&a->base.tcrl, &a->update.tcrl, &a->result, err);
	pkisn_put_span(&a->result, pkisn_buf_span(&a->update.bytes));
	return !a->update.tcrl.delta ||
	    pkisn_fail(err, PKISN_REFUSED,
	        "%s: does not exist, and a delta needs its base; fetch the whole TCRL", a->current);
}

static int
apply_main(int argc, char **argv)
{
	applier a = {0};
	const tool_option options[] = {
	    {"log-key", "VKEY", "the log's log.vkey, or the line in it", .text = &a.log_key,
	        .required = true},
	    {"vendor-key", "PUB", "the software vendor's public key", .text = &a.vendor_key,
	        .required = true},
	    {"tcrl", "FILE", "the client's TCRL, which need not exist yet", .text = &a.current,
	        .required = true},
	    {"out", "FILE", "write the result here, and leave that alone", .text = &a.out},
	    {"max-age", "SECONDS", "how old the update may be (default 86400)", .text = &a.max_age},
	    {0},
	};
	bool ok = tool_begin(&a.tool, &apply_manual, (const tool_option *[]){options, NULL}, argc,
	              argv) &&
	    check_update(&a, &a.tool) && merge(&a, &a.tool.error) &&
	    save(&a.tool, a.out != NULL ? a.out : a.current, &a.result,
	        a.out != NULL ? 0 : PKISN_OUTPUT_REPLACE);

	pkisn_buf_free(&a.result);
	pkisn_buf_free(&a.update.bytes);
	pkisn_buf_free(&a.base.bytes);
	pkisn_key_free(a.vendor);
	return tool_end(&a.tool, ok);
}

int
main(int argc, char **argv)
{
	static const tool_manual manual = {
	    .name = "pkisn-tcrl",
	    .usage = "COMMAND ...",
	    .summary =
	        "Build and apply Transparent CRLs: the vendor's logged lists of revocations.",
	    .example = "pkisn-tcrl build --help",
	};
	static const tool_command commands[] = {{&build_manual, build_main},
	    {&delta_manual, delta_main}, {&apply_manual, apply_main}, {0}};

	return tool_dispatch(&manual, commands, argc, argv);
}
