#include <stdio.h>
#include <string.h>

#include <sodium.h>

#include "base/input.h"
#include "base/time.h"
#include "ceremony/key_material.h"
#include "ceremony/share.h"
#include "ceremony/typed_hex.h"

#define SHARE_VERSION 1
#define TITLE "PKISN KEY SHARE"
#define HEADER_LEN (8 + PKISN_BACKUP_ID_LEN + PKISN_HASH_LEN)
#define CHECKSUM_LEN 8
#define LABEL_SHOWN 64

pkisn_backup_name
pkisn_backup_describe(const pkisn_backup *backup)
{
	pkisn_backup_name name;

	sodium_bin2hex(name.text, sizeof(name.text), backup->id, sizeof(backup->id));
	return name;
}

static void
put_header(pkisn_buf *out, const pkisn_backup *backup, unsigned number)
{
	pkisn_put_uint(out, SHARE_VERSION, 1);
	pkisn_put_uint(out, number, 1);
	pkisn_put_uint(out, backup->threshold, 1);
	pkisn_put_uint(out, backup->total, 1);
	pkisn_put_uint(out, backup->role, 1);
	pkisn_put_uint(out, backup->algorithm->type, 1);
	pkisn_put_uint(out, backup->algorithm->bits, 2);
	pkisn_put(out, backup->id, sizeof(backup->id));
	pkisn_put_hash(out, &backup->key_id);
}

void
pkisn_put_backup(pkisn_buf *out, const pkisn_backup *backup)
{
	put_header(out, backup, 0);
}

static void
put_explanation(pkisn_buf *out, const pkisn_share *share, const char *label, int64_t now)
{
	const pkisn_backup *backup = &share->backup;
	char shown[LABEL_SHOWN];

	pkisn_text_escape(shown, sizeof(shown), pkisn_span_of(label));
	pkisn_put_format(out, TITLE " %u of %u\n\n", share->number, backup->total);
	pkisn_put_format(out,
	    "Key     %s\nKind    %s key, %s\nKey id  %s\nBackup  %s, made %.10s\n\n", shown,
	    pkisn_role_name(backup->role), backup->algorithm->name,
	    pkisn_hash_hex(&backup->key_id).text, pkisn_backup_describe(backup).text,
	    pkisn_time_format(now).text);
	pkisn_put_format(out,
	    "Keep this page secret, and away from the other shares. Any %u of the %u\n"
	    "shares give the private key. Fewer reveal nothing about it.\n\n",
	    backup->threshold, backup->total);
	pkisn_put_format(out,
	    "To use it, type the numbered lines at an offline machine. Case and\n"
	    "spacing do not matter. The last group of a line is a check, so that\n"
	    "a typo is found. These ask for the lines, and write them to no disk:\n\n"
	    "    rk-drill --typed %-16s    to test that a quorum works\n"
	    "    rk-restore --typed --key URI         to put the key into a token\n\n"
	    "In place of --typed, they take text files with the lines and their\n"
	    "numbers, and \"rk-inspect FILE\" checks one such file alone. The format\n"
	    "is described in the manual page pkisn-formats(5).\n\n",
	    backup->role == PKISN_ROLE_REVOCATION || backup->role == PKISN_ROLE_CA
	        ? "--cert CERT"
	        : "--public-key PUB");
}

void
pkisn_put_share(pkisn_buf *out, const pkisn_share *share, const char *label, int64_t now)
{
	pkisn_buf bytes = PKISN_SECRET;
	pkisn_hash checksum;

	put_header(&bytes, &share->backup, share->number);
	pkisn_put_span(&bytes, pkisn_buf_span(&share->body));
	checksum = pkisn_sha256(pkisn_buf_span(&bytes));
	pkisn_put(&bytes, checksum.bytes, CHECKSUM_LEN);
	put_explanation(out, share, label, now);
	pkisn_put_typed(out, pkisn_buf_span(&bytes));
	out->failed |= bytes.failed;
	pkisn_buf_free(&bytes);
}

/* Reads as much of the header as stands in the first line, which tells the length of the rest. */
static bool
read_start(pkisn_reader *reader, pkisn_share *share, pkisn_error *err)
{
	pkisn_backup *backup = &share->backup;
	uint64_t version = pkisn_get_uint(reader, 1);
	pkisn_key_type type;

	if (version != SHARE_VERSION)
		return pkisn_fail(err, PKISN_INPUT,
		    "is a share of format %u, which needs a later PKISN", (unsigned)version);
	share->number = (unsigned)pkisn_get_uint(reader, 1);
	backup->threshold = (unsigned)pkisn_get_uint(reader, 1);
	backup->total = (unsigned)pkisn_get_uint(reader, 1);
	backup->role = (pkisn_role)pkisn_get_uint(reader, 1);
	type = (pkisn_key_type)pkisn_get_uint(reader, 1);
	backup->algorithm = pkisn_algorithm_of(type, (unsigned)pkisn_get_uint(reader, 2));
	pkisn_get_bytes(reader, backup->id, sizeof(backup->id));
	if (reader->failed || backup->algorithm == NULL || pkisn_role_name(backup->role) == NULL ||
	    backup->threshold < 2 || backup->threshold > backup->total ||
	    backup->total > PKISN_SHARES_MAX || share->number < 1 || share->number > backup->total)
		return pkisn_fail(err, PKISN_INPUT, "the share is damaged: line 01 makes no sense");
	return true;
}

static size_t
body_len(const pkisn_backup *backup)
{
	return PKISN_FRAGMENT_LEN + pkisn_key_material_len(backup->algorithm) + PKISN_SEAL_LEN;
}

static size_t
whole_len(const pkisn_backup *backup)
{
	return HEADER_LEN + body_len(backup) + CHECKSUM_LEN;
}

static bool
read_rest(pkisn_span bytes, pkisn_share *share, pkisn_error *err)
{
	pkisn_hash checksum = pkisn_sha256((pkisn_span){bytes.data, bytes.len - CHECKSUM_LEN});
	pkisn_reader reader = {.rest = bytes};

	pkisn_get(&reader, HEADER_LEN - PKISN_HASH_LEN);
	share->backup.key_id = pkisn_get_hash(&reader);
	pkisn_put_span(&share->body, pkisn_get(&reader, body_len(&share->backup)));
	if (!pkisn_span_equal(reader.rest, (pkisn_span){checksum.bytes, CHECKSUM_LEN}))
		return pkisn_fail(err, PKISN_INPUT,
		    "the share is damaged, though each line passes its check; compare it all with "
		    "the page");
	return pkisn_buf_ok(&share->body, err);
}

bool
pkisn_share_resembles(pkisn_span text)
{
	return pkisn_span_find(text, "-----BEGIN ") == text.len &&
	    (pkisn_span_find(text, TITLE) < text.len || pkisn_typed_resembles(text));
}

bool
pkisn_share_parse(pkisn_span text, pkisn_share *out, pkisn_error *err)
{
	pkisn_buf first = PKISN_SECRET, bytes = PKISN_SECRET;
	bool ok;

	*out = (pkisn_share){.path = "", .body = PKISN_SECRET};
	if (!pkisn_share_resembles(text))
		return pkisn_fail(err, PKISN_INPUT,
		    "is not a key share, whose numbered lines begin with \"01:\"");
	ok = pkisn_typed_read(text, PKISN_TYPED_LINE, &first, err) &&
	    read_start(&(pkisn_reader){.rest = pkisn_buf_span(&first)}, out, err) &&
	    pkisn_typed_read(text, whole_len(&out->backup), &bytes, err) &&
	    read_rest(pkisn_buf_span(&bytes), out, err);
	pkisn_buf_free(&bytes);
	pkisn_buf_free(&first);
	return ok;
}

bool
pkisn_share_take_line(pkisn_share_typing *typing, pkisn_span line, pkisn_share *share,
    pkisn_error *err)
{
	size_t before = typing->page.len, len = (typing->taken + 1) * PKISN_TYPED_LINE;
	pkisn_buf bytes = PKISN_SECRET;
	bool ok;

	if (typing->taken > 0 && len > whole_len(&share->backup))
		len = whole_len(&share->backup);
	if (pkisn_span_find(line, ":") == line.len)
		pkisn_put_format(&typing->page, "%02zu:", typing->taken + 1);
	pkisn_put_span(&typing->page, line);
	pkisn_put_text(&typing->page, "\n");
	ok = pkisn_buf_ok(&typing->page, err) &&
	    (pkisn_typed_read(pkisn_buf_span(&typing->page), len, &bytes, err) ||
	        pkisn_fail(err, err->status, "line %02zu has a typo, or is another line",
	            typing->taken + 1)) &&
	    (typing->taken > 0 ||
	        read_start(&(pkisn_reader){.rest = pkisn_buf_span(&bytes)}, share, err)) &&
	    (len < whole_len(&share->backup) || read_rest(pkisn_buf_span(&bytes), share, err));
	if (ok) {
		typing->taken++;
		typing->lines =
		    (whole_len(&share->backup) + PKISN_TYPED_LINE - 1) / PKISN_TYPED_LINE;
	} else {
		pkisn_buf_truncate(&typing->page, before);
		pkisn_buf_truncate(&share->body, 0);
	}
	pkisn_buf_free(&bytes);
	return ok;
}

bool
pkisn_share_load(const char *path, pkisn_share *out, pkisn_hash *digest, pkisn_error *err)
{
	pkisn_buf text = PKISN_SECRET;
	bool ok;

	*out = (pkisn_share){.body = PKISN_SECRET};
	ok = pkisn_file_read(path, PKISN_SHARE_FILE_MAX, &text, err) &&
	    (pkisn_share_parse(pkisn_buf_span(&text), out, err) || pkisn_fail_in(err, "%s", path));
	out->path = path;
	*digest = pkisn_sha256(pkisn_buf_span(&text));
	pkisn_buf_free(&text);
	return ok;
}

void
pkisn_share_free(pkisn_share *share)
{
	pkisn_buf_free(&share->body);
}
