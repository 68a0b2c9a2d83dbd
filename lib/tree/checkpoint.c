#include <inttypes.h>
#include <string.h>

#include <sodium.h>

#include "base/input.h"
#include "base/output.h"
#include "tree/checkpoint.h"

#define DASH "\xe2\x80\x94 "

/* C2SP allows any UTF-8 but spaces and plus signs. An origin is a URL, so ASCII will do there. */
bool
pkisn_note_key_set(pkisn_log_key *key, pkisn_note_type type, pkisn_span name, pkisn_span public)
{
	const uint8_t middle[] = {'\n', (uint8_t)type};
	pkisn_span parts[] = {name, {middle, sizeof(middle)}, public};

	if (name.len == 0 || name.len > PKISN_ORIGIN_MAX || public.len != sizeof(key->public))
		return false;
	for (size_t i = 0; i < name.len; i++)
		if (name.data[i] <= ' ' || name.data[i] == '+' ||
		    (name.data[i] > '~' && type == PKISN_NOTE_BY_LOG))
			return false;
	*key = (pkisn_log_key){.type = type, .id = pkisn_sha256_parts(parts, PKISN_COUNT(parts))};
	memcpy(key->name, name.data, name.len);
	memcpy(key->public, public.data, public.len);
	return true;
}

bool
pkisn_log_key_make(const char *name, const pkisn_key *key, pkisn_log_key *out, pkisn_error *err)
{
	if (key->type != PKISN_KEY_ED25519)
		return pkisn_fail(err, PKISN_REFUSED, "a log's key must be Ed25519, not %s",
		    pkisn_key_describe(key).text);
	return pkisn_note_key_set(out, PKISN_NOTE_BY_LOG, pkisn_span_of(name), key->bits) ||
	    pkisn_fail(err, PKISN_USAGE,
	        "an origin is up to %d ASCII characters, with no spaces or plus signs, like "
	        "log.example/2027",
	        PKISN_ORIGIN_MAX);
}

void
pkisn_put_log_key(pkisn_buf *out, const pkisn_log_key *key)
{
	uint8_t typed[1 + sizeof(key->public)] = {(uint8_t)key->type};

	memcpy(typed + 1, key->public, sizeof(key->public));
	pkisn_put_format(out, "%s+%.8s+", key->name, pkisn_hash_hex(&key->id).text);
	pkisn_put_base64(out, (pkisn_span){typed, sizeof(typed)});
}

static pkisn_span
take_field(pkisn_reader *reader, const char *separator)
{
	pkisn_span field = pkisn_get(reader, pkisn_span_find(reader->rest, separator));

	pkisn_get(reader, strlen(separator));
	return field;
}

bool
pkisn_note_key_parse(pkisn_span text, pkisn_note_type type, pkisn_log_key *out)
{
	pkisn_reader reader = {.rest = text};
	pkisn_buf typed = {0};
	pkisn_span name, id;
	bool ok;

	while (reader.rest.len > 0 && reader.rest.data[0] <= ' ')
		pkisn_get(&reader, 1);
	name = take_field(&reader, "+");
	id = take_field(&reader, "+");
	ok = !reader.failed && pkisn_base64_decode(&typed, reader.rest, true) && typed.len > 0 &&
	    typed.data[0] == type &&
	    pkisn_note_key_set(out, type, name, (pkisn_span){typed.data + 1, typed.len - 1}) &&
	    id.len == 2 * (size_t)PKISN_KEY_ID_LEN &&
	    memcmp(id.data, pkisn_hash_hex(&out->id).text, id.len) == 0;
	pkisn_buf_free(&typed);
	return ok;
}

bool
pkisn_log_key_parse(pkisn_span text, pkisn_log_key *out, pkisn_error *err)
{
	return pkisn_note_key_parse(text, PKISN_NOTE_BY_LOG, out) ||
	    pkisn_fail(err, PKISN_INPUT,
	        "is not a log's verifier key, the one line in its log.vkey");
}

bool
pkisn_log_key_load(const char *key_or_path, pkisn_log_key *out, pkisn_error *err)
{
	pkisn_buf text = {0};
	bool ok;

	if (!pkisn_file_exists(key_or_path) &&
	    pkisn_log_key_parse(pkisn_span_of(key_or_path), out, err))
		return true;
	ok = pkisn_file_read(key_or_path, PKISN_NOTE_MAX, &text, err) &&
	    (pkisn_log_key_parse(pkisn_buf_span(&text), out, err) ||
	        pkisn_fail_in(err, "%s", key_or_path));
	pkisn_buf_free(&text);
	return ok;
}

bool
pkisn_log_sign(pkisn_signer *signer, pkisn_buf *message, pkisn_signature *out, pkisn_error *err)
{
	pkisn_buf signature = {0};
	bool ok = pkisn_buf_ok(message, err) &&
	    pkisn_sign_quickly(signer, pkisn_buf_span(message), &signature, err);

	pkisn_get_bytes(&(pkisn_reader){.rest = pkisn_buf_span(&signature)}, out, sizeof(*out));
	pkisn_buf_free(&signature);
	pkisn_buf_free(message);
	return ok;
}

static bool
holds(const pkisn_log_key *key, pkisn_span message, const pkisn_signature *signature)
{
	return crypto_sign_verify_detached(signature->bytes, message.data, message.len,
	           key->public) == 0;
}

bool
pkisn_log_signed(const pkisn_log_key *key, pkisn_buf *message, const pkisn_signature *signature)
{
	bool ok = !message->failed && holds(key, pkisn_buf_span(message), signature);

	pkisn_buf_free(message);
	return ok;
}

/* The text runs to the last empty line. No control code but the newline may stand in a note. */
static bool
split_note(pkisn_span note, pkisn_span *text, pkisn_span *signatures)
{
	size_t end = 0;

	for (size_t i = 0; i < note.len; i++) {
		if (note.data[i] < ' ' && note.data[i] != '\n')
			return false;
		if (i > 0 && note.data[i] == '\n' && note.data[i - 1] == '\n')
			end = i;
	}
	if (end == 0 || end + 1 == note.len || note.data[note.len - 1] != '\n')
		return false;
	*text = (pkisn_span){note.data, end};
	*signatures = (pkisn_span){note.data + end + 1, note.len - end - 1};
	return true;
}

pkisn_span
pkisn_note_signatures(pkisn_span note)
{
	pkisn_span text, signatures;

	return split_note(note, &text, &signatures) ? signatures : pkisn_span_of("");
}

void
pkisn_put_signature_line(pkisn_buf *out, const pkisn_log_key *key, pkisn_span bytes)
{
	pkisn_put_format(out, DASH "%s ", key->name);
	pkisn_put_base64(out, bytes);
	pkisn_put_text(out, "\n");
}

bool
pkisn_signature_line_parse(pkisn_span line, pkisn_span *name, pkisn_buf *bytes)
{
	pkisn_reader reader = {.rest = line};
	bool dashed = pkisn_span_equal(pkisn_get(&reader, strlen(DASH)), pkisn_span_of(DASH));

	*name = take_field(&reader, " ");
	return dashed && !reader.failed && name->len > 0 &&
	    pkisn_base64_decode(bytes, reader.rest, false);
}

/* False if the line is malformed. *ours tells whether it claims to be this key's. */
static bool
read_signature(pkisn_span line, const pkisn_log_key *key, bool *ours, pkisn_signature *out)
{
	pkisn_buf bytes = {0};
	pkisn_span name;
	bool ok = pkisn_signature_line_parse(line, &name, &bytes) && bytes.len > PKISN_KEY_ID_LEN;

	*ours = ok && pkisn_span_equal(name, pkisn_span_of(key->name)) &&
	    memcmp(bytes.data, key->id.bytes, PKISN_KEY_ID_LEN) == 0;
	if (*ours && (ok = bytes.len == PKISN_KEY_ID_LEN + sizeof(*out)))
		memcpy(out, bytes.data + PKISN_KEY_ID_LEN, sizeof(*out));
	pkisn_buf_free(&bytes);
	return ok;
}

bool
pkisn_note_open(pkisn_span note, const pkisn_log_key *key, pkisn_span *text,
    pkisn_signature *signature, pkisn_error *err)
{
	pkisn_reader lines = {0};
	bool ok = note.len <= PKISN_NOTE_MAX && split_note(note, text, &lines.rest), found = false,
	     ours;

	while (ok && lines.rest.len > 0) {
		ok = read_signature(pkisn_get_line(&lines), key, &ours, signature);
		if (ok && ours && !holds(key, *text, signature))
			return pkisn_fail(err, PKISN_REFUSED, "the signature of %s does not verify",
			    key->name);
		found |= ours;
	}
	if (!ok)
		return pkisn_fail(err, PKISN_INPUT, "is not a signed note");
	return found ||
	    pkisn_fail(err, PKISN_REFUSED,
	        "is not signed by the key of %s; is --log-key this log's?", key->name);
}

void
pkisn_put_checkpoint_text(pkisn_buf *out, const pkisn_tree *tree, const pkisn_log_key *key)
{
	pkisn_put_format(out, "%s\n%" PRIu64 "\n", key->name, tree->size);
	pkisn_put_base64(out, pkisn_hash_span(&tree->root));
	pkisn_put_text(out, "\n");
}

static pkisn_buf
checkpoint_text(const pkisn_tree *tree, const pkisn_log_key *key)
{
	pkisn_buf text = {0};

	pkisn_put_checkpoint_text(&text, tree, key);
	return text;
}

bool
pkisn_checkpoint_sign(pkisn_checkpoint *checkpoint, const pkisn_log_key *key, pkisn_signer *signer,
    pkisn_error *err)
{
	pkisn_buf text = checkpoint_text(&checkpoint->tree, key);

	return pkisn_log_sign(signer, &text, &checkpoint->signature, err);
}

bool
pkisn_checkpoint_holds(const pkisn_checkpoint *checkpoint, const pkisn_log_key *key)
{
	pkisn_buf text = checkpoint_text(&checkpoint->tree, key);

	return pkisn_log_signed(key, &text, &checkpoint->signature);
}

void
pkisn_put_checkpoint_note(pkisn_buf *out, const pkisn_checkpoint *checkpoint,
    const pkisn_log_key *key)
{
	uint8_t bytes[PKISN_KEY_ID_LEN + sizeof(pkisn_signature)];

	memcpy(bytes, key->id.bytes, PKISN_KEY_ID_LEN);
	memcpy(bytes + PKISN_KEY_ID_LEN, &checkpoint->signature, sizeof(pkisn_signature));
	pkisn_put_checkpoint_text(out, &checkpoint->tree, key);
	pkisn_put_text(out, "\n");
	pkisn_put_signature_line(out, key, (pkisn_span){bytes, sizeof(bytes)});
}

bool
pkisn_checkpoint_open(pkisn_span note, const pkisn_log_key *key, pkisn_checkpoint *out,
    pkisn_error *err)
{
	pkisn_buf root = {0}, again = {0};
	pkisn_reader lines = {0};
	pkisn_span text;
	bool ok;

	if (!pkisn_note_open(note, key, &text, &out->signature, err))
		return false;
	lines.rest = text;
	pkisn_get_line(&lines);
	ok = pkisn_text_number(pkisn_get_line(&lines), INT64_MAX, &out->tree.size) &&
	    pkisn_base64_decode(&root, pkisn_get_line(&lines), false);
	out->tree.root = pkisn_get_hash(&(pkisn_reader){.rest = pkisn_buf_span(&root)});
	/* Writing it again checks the origin, the spelling and that there is no extension line. */
	if (ok)
		again = checkpoint_text(&out->tree, key);
	ok = ok && out->tree.size > 0 && pkisn_span_equal(pkisn_buf_span(&again), text);
	pkisn_buf_free(&again);
	pkisn_buf_free(&root);
	return ok || pkisn_fail(err, PKISN_INPUT, "is not a checkpoint of %s", key->name);
}

void
pkisn_put_checkpoint(pkisn_buf *out, const pkisn_checkpoint *checkpoint)
{
	pkisn_put_uint(out, checkpoint->tree.size, 8);
	pkisn_put_hash(out, &checkpoint->tree.root);
	pkisn_put(out, &checkpoint->signature, sizeof(pkisn_signature));
}

pkisn_checkpoint
pkisn_get_checkpoint(pkisn_reader *reader)
{
	pkisn_checkpoint checkpoint;

	checkpoint.tree.size = pkisn_get_uint(reader, 8);
	checkpoint.tree.root = pkisn_get_hash(reader);
	pkisn_get_bytes(reader, &checkpoint.signature, sizeof(pkisn_signature));
	return checkpoint;
}
