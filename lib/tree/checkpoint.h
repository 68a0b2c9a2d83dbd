/* The log's key, C2SP signed notes, and the checkpoints that they carry. */
#ifndef TREE_CHECKPOINT_H
#define TREE_CHECKPOINT_H

#include "tree/merkle.h"
#include "x509/signer.h"

#define PKISN_ORIGIN_MAX 255
#define PKISN_NOTE_MAX (1 << 20) /* room for 16 signatures of SLH-DSA-256s */

typedef struct {
	uint8_t bytes[64];
} pkisn_signature;

#define PKISN_KEY_ID_LEN 4

/* The signature types of C2SP signed-note. */
typedef enum {
	PKISN_NOTE_BY_LOG = 1,
	PKISN_NOTE_BY_WITNESS = 4
} pkisn_note_type;

/* An Ed25519 key whose name is the log's origin. A witness's key has the same form. */
typedef struct {
	char name[PKISN_ORIGIN_MAX + 1];
	pkisn_note_type type;
	uint8_t public[32];
	pkisn_hash id; /* a note shows its first four bytes */
} pkisn_log_key;

PKISN_CHECK bool pkisn_log_key_make(const char *name, const pkisn_key *key, pkisn_log_key *out,
    pkisn_error *err);

/* A verifier key: "name+id+base64". */
PKISN_CHECK bool pkisn_log_key_parse(pkisn_span text, pkisn_log_key *out, pkisn_error *err);
void pkisn_put_log_key(pkisn_buf *out, const pkisn_log_key *key);

/* Making and parsing, for a key of either type. */
PKISN_CHECK bool pkisn_note_key_set(pkisn_log_key *key, pkisn_note_type type, pkisn_span name,
    pkisn_span public);
PKISN_CHECK bool pkisn_note_key_parse(pkisn_span text, pkisn_note_type type, pkisn_log_key *out);

/* Takes a verifier key, or the name of a file that holds one. */
PKISN_CHECK bool pkisn_log_key_load(const char *key_or_path, pkisn_log_key *out, pkisn_error *err);

/* Both check the buffer that holds the message, and free it. */
PKISN_CHECK bool pkisn_log_sign(pkisn_signer *signer, pkisn_buf *message, pkisn_signature *out,
    pkisn_error *err);
PKISN_CHECK bool pkisn_log_signed(const pkisn_log_key *key, pkisn_buf *message,
    const pkisn_signature *signature);

/* Status 3 if the note is malformed, and 1 if this key has not signed it. Others may have too. */
PKISN_CHECK bool pkisn_note_open(pkisn_span note, const pkisn_log_key *key, pkisn_span *text,
    pkisn_signature *signature, pkisn_error *err);

/* The lines of signatures, or nothing if the note is malformed. */
pkisn_span pkisn_note_signatures(pkisn_span note);

/* A line's bytes begin with the key's id. Reading appends them, and is false for a malformed line.
 */
void pkisn_put_signature_line(pkisn_buf *out, const pkisn_log_key *key, pkisn_span bytes);
PKISN_CHECK bool pkisn_signature_line_parse(pkisn_span line, pkisn_span *name, pkisn_buf *bytes);

/* The text of a checkpoint, which is what is signed. */
void pkisn_put_checkpoint_text(pkisn_buf *out, const pkisn_tree *tree, const pkisn_log_key *key);

typedef struct {
	pkisn_tree tree;
	pkisn_signature signature;
} pkisn_checkpoint;

PKISN_CHECK bool pkisn_checkpoint_sign(pkisn_checkpoint *checkpoint, const pkisn_log_key *key,
    pkisn_signer *signer, pkisn_error *err);
PKISN_CHECK bool pkisn_checkpoint_holds(const pkisn_checkpoint *checkpoint,
    const pkisn_log_key *key);

/* As a signed note, which is verified when it is read. */
void pkisn_put_checkpoint_note(pkisn_buf *out, const pkisn_checkpoint *checkpoint,
    const pkisn_log_key *key);
PKISN_CHECK bool pkisn_checkpoint_open(pkisn_span note, const pkisn_log_key *key,
    pkisn_checkpoint *out, pkisn_error *err);

/* In binary, which is not. */
void pkisn_put_checkpoint(pkisn_buf *out, const pkisn_checkpoint *checkpoint);
pkisn_checkpoint pkisn_get_checkpoint(pkisn_reader *reader);

#endif
