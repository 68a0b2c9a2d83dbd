/* Explains and verifies, offline, the files that the other programs write. */
#include <sys/stat.h>

#include "ceremony/share.h"
#include "ceremony/transcript.h"
#include "evidence/run_evidence.h"
#include "input/wrapping.h"
#include "tools/common/process.h"
#include "tools/offline/rk-inspect/inspect.h"

static const tool_manual manual = {
    .name = "rk-inspect",
    .usage = "[--vendor-key PUB] [--log-key VKEY] FILE",
    .summary = "Explain and verify any file that a PKISN program writes, and show a\ncertificate's "
               "revocation key.",
    .example = "rk-inspect ca.rev",
    .operands = true,
};

typedef bool inspector(inspection *in);

static bool
is_pem_in_json(pkisn_span start)
{
	return pkisn_span_find(start, "\"pkisn_transcript\"") == start.len &&
	    (pkisn_span_find(start, "-----BEGIN ") < start.len ||
	        pkisn_span_find(start, PKISN_ENCODED_BEGIN) < start.len);
}

static bool
recognize(const char *path, inspector **out, inspection_check **check, pkisn_error *err)
{
	struct stat st;
	pkisn_input in;
	pkisn_span start;
	bool ok;

	if (stat(path, &st) == 0 && !S_ISREG(st.st_mode))
		return pkisn_fail(err, PKISN_INPUT, "%s: is not a regular file", path);
	ok = pkisn_input_open(&in, path, UINT64_MAX, true, err) && pkisn_input_more(&in, err);
	start = pkisn_buf_span(&in.window);
	if ((*check = check_for_file(start)) != NULL)
		*out = NULL;
	else if (pkisn_span_find(start, "-----BEGIN " PKISN_RUN_LABEL) < start.len)
		*out = inspect_run;
	else if (pkisn_transcript_resembles(start) && !is_pem_in_json(start))
		*out = inspect_transcript;
	else
		*out = pkisn_share_resembles(start) ? inspect_share : inspect_objects;
	pkisn_input_close(&in);
	return ok;
}

static bool
inspect(inspection *in)
{
	inspection_check *check;
	inspector *chosen;

	if (in->tool.operands.count != 1)
		return tool_misuse(&in->tool, "name one file");
	in->path = in->tool.operands.at[0];
	if (!recognize(in->path, &chosen, &check, &in->tool.error))
		return false;
	if (in->head != NULL && chosen != inspect_transcript)
		return pkisn_fail(&in->tool.error, PKISN_REFUSED,
		    "%s: is not a transcript, so it cannot have that head", in->path);
	return chosen != NULL ? chosen(in) : inspect_whole(in, check);
}

int
main(int argc, char **argv)
{
	inspection in = {0};
	pkisn_error *err = &in.tool.error;
	const char *vendor = NULL, *chain = NULL, *log_key = NULL;
	bool allow_network = false, ok;
	const tool_option options[] = {
	    {"vendor-key", "PUB", "the vendor's public key, to verify what it signed",
	        .text = &vendor},
	    {"log-key", "VKEY", "the log's key, to verify what it signed", .text = &log_key},
	    {"chain", "FILE", "further certificates, if the file lacks them", .text = &chain},
	    {"head", "HASH", "the head that a transcript must have, in hex or words",
	        .text = &in.head},
	    {"pass-file", "FILE", "read a file's passphrase from this file",
	        .text = &in.keys.passphrase.file},
	    {"allow-network", NULL, "go on where the kernel has no seccomp", .flag = &allow_network,
	        .consent = true},
	    {0},
	};

	keyring_init(&in.keys, &in.tool);
	in.keys.loader.seen = NULL;
	ok = tool_begin(&in.tool, &manual, (const tool_option *[]){options, NULL}, argc, argv) &&
	    (allow_network || process_deny_network(err)) &&
	    (vendor == NULL || pkisn_load_public_key(&in.keys.loader, vendor, &in.vendor, err)) &&
	    (chain == NULL || pkisn_load_certs(&in.keys.loader, chain, &in.known, err)) &&
	    (log_key == NULL || (in.has_log_key = pkisn_log_key_load(log_key, &in.log_key, err))) &&
	    inspect(&in);
	pkisn_certs_free(&in.known);
	pkisn_key_free(in.vendor);
	keyring_close(&in.keys);
	return tool_end(&in.tool, ok);
}
