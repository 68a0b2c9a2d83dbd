#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/output.h"
#include "base/text.h"
#include "base/time.h"
#include "ceremony/share.h"
#include "ceremony/transcript.h"
#include "ceremony/words.h"
#include "issue/extension.h"
#include "revocation/export.h"
#include "tests/fuzz/targets.h"
#include "tests/support/pki.h"
#include "tools/common/config.h"

static pkisn_error err;

const char *
golden(const char *name)
{
	static pkisn_filename path;

	must(getenv("GOLDEN") != NULL);
	path = pkisn_file_in(getenv("GOLDEN"), name);
	return path.text;
}

const char *
as_file(pkisn_span input)
{
	static char name[40];
	static int fd = -1;

	fd = fd >= 0 ? fd : memfd_create("input", 0);
	must(ftruncate(fd, 0) == 0 && pwrite(fd, input.data, input.len, 0) == (ssize_t)input.len);
	snprintf(name, sizeof(name), "/proc/self/fd/%d", fd);
	return name;
}

static void
must_be_safe(const char *text)
{
	for (; *text != '\0'; text++)
		must((uint8_t)*text >= ' ' && *text != 0x7f);
}

static bool
verify_exported(void *arg, const pkisn_exported *item, pkisn_error *why)
{
	(void)arg;
	return item->revocation == NULL ||
	    pkisn_revocation_verify(item->revocation, item->chain->at, item->chain->count, NULL,
	        why);
}

static void
fuzz_files(pkisn_span input)
{
	const char *path = as_file(input);
	pkisn_signer *signer = NULL;
	pkisn_certs pool = {0};
	pkisn_cert *tip;
	size_t count;

	if (pkisn_export_read(NULL, path, &pool, verify_exported, NULL, &count, &err) &&
	    pool.count > 0 && pkisn_chain_tip(&pool, path, &tip, &err))
		must_be_safe(pkisn_cert_site(tip).text);
	if (pkisn_load_private_key(NULL, path, &signer, &err))
		must(signer->key != NULL);
	pkisn_signer_free(signer);
	pkisn_certs_free(&pool);
}

/* Times, and the other things that are typed on a command line. */
static void
fuzz_times(pkisn_span input)
{
	pkisn_buf text = {0}, escaped = {0};
	X509_NAME *name = NULL;
	int64_t time, again;
	pkisn_hash hash;

	pkisn_put_span(&text, input);
	if (pkisn_time_parse(pkisn_buf_text(&text), T0, &time, &err))
		must(pkisn_time_parse(pkisn_time_format(time).text, T0, &again, &err) &&
		    again == time);
	if (!pkisn_words_parse(pkisn_buf_text(&text), &hash, &err))
		must_be_safe(err.message);
	if (pkisn_name_parse(pkisn_buf_text(&text), &name, &err))
		must_be_safe(pkisn_name_format(name).text);
	must(pkisn_text_find_pin(pkisn_buf_text(&text)) <= text.len);
	pkisn_put_escaped(&escaped, input);
	must_be_safe(pkisn_buf_text(&escaped));
	X509_NAME_free(name);
	pkisn_buf_free(&escaped);
	pkisn_buf_free(&text);
}

static void
fuzz_configs(pkisn_span input)
{
	config c = {0};

	pkisn_put_span(&c.text, input);
	if (config_parse(&c, "pkisn-log serve", &err))
		for (size_t i = 0; i < c.count; i++)
			must(c.settings[i].option[0] != '\0' && c.settings[i].value[0] != '\0');
	else
		must_be_safe(err.message);
	config_free(&c);
}

static void
fuzz_revocations(pkisn_span input)
{
	pkisn_revocation *revocation;
	pkisn_hash id;

	if (!pkisn_revocation_parse(input.data, input.len, &revocation, &err))
		return;
	/* A claim has one encoding. */
	must(pkisn_claim_id(&revocation->claim, &revocation->terms, &id, &err) &&
	    pkisn_hash_equal(&id, &revocation->id));
	pkisn_revocation_free(revocation);
}

/* What is typed line by line must be a share as a file too. */
static void
type_share(pkisn_span input)
{
	pkisn_share_typing typing = {.page = PKISN_SECRET};
	pkisn_share share = {.body = PKISN_SECRET}, again;
	bool whole = false;

	for (pkisn_reader lines = {.rest = input}; !whole && lines.rest.len > 0;)
		whole = pkisn_share_take_line(&typing, pkisn_get_line(&lines), &share, &err) &&
		    typing.taken == typing.lines;
	if (whole && pkisn_share_parse(pkisn_buf_span(&typing.page), &again, &err))
		must(pkisn_span_equal(pkisn_buf_span(&share.body), pkisn_buf_span(&again.body)));
	if (whole)
		pkisn_share_free(&again);
	pkisn_share_free(&share);
	pkisn_buf_free(&typing.page);
}

static void
fuzz_shares(pkisn_span input)
{
	pkisn_share share;

	type_share(input);
	if (pkisn_share_parse(input, &share, &err))
		must(share.number <= share.backup.total &&
		    share.body.len > PKISN_FRAGMENT_LEN + PKISN_SEAL_LEN);
	pkisn_share_free(&share);
}

static void
fuzz_transcripts(pkisn_span input)
{
	pkisn_transcript end;

	if (pkisn_transcript_check(input, NULL, NULL, &end, &err))
		must((end.count == 0) == pkisn_hash_is_zero(&end.head));
}

/* Every decimal number in an option, a setting, a name or an answer. The limit comes first. */
static void
fuzz_numbers(pkisn_span input)
{
	pkisn_reader reader = {.rest = input};
	uint64_t max = pkisn_get_uint(&reader, 8), value, expected;
	pkisn_buf buf = {0};
	const char *text;
	bool valid;

	pkisn_put_span(&buf, reader.rest);
	text = pkisn_buf_text(&buf);
	errno = 0;
	expected = strtoull(text, NULL, 10);
	valid =
	    errno == 0 && expected <= max && buf.len > 0 && strspn(text, "0123456789") == buf.len;
	must(pkisn_text_number(reader.rest, max, &value) ? valid && value == expected : !valid);
	pkisn_buf_free(&buf);
}

const fuzz_target offline_targets[] = {{"files", fuzz_files}, {"times", fuzz_times},
    {"numbers", fuzz_numbers}, {"configs", fuzz_configs}, {"revocations", fuzz_revocations},
    {"shares", fuzz_shares}, {"transcripts", fuzz_transcripts}, {0}};
