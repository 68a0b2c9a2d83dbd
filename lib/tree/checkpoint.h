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

/* An Ed25519 key whose name is the log's origin. */
typedef struct {
	char name[PKISN_ORIGIN_MAX + 1];
	uint8_t public[32];
	pkisn_hash id; /* a note shows its first four bytes */
} pkisn_log_key;

PKISN_CHECK bool pkisn_log_key_make(const char *name, const pkisn_key *key, pkisn_log_key *out,
    pkisn_error *err);

/* A verifier key: "name+id+base64". */
PKISN_CHECK bool pkisn_log_key_parse(pkisn_span text, pkisn_log_key *out, pkisn_error *err);
void pkisn_put_log_key(pkisn_buf *out, const pkisn_log_key *key);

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
