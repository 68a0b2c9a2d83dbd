/* One share of a backup, as bytes and as a page that can be printed and typed back. */
#ifndef CEREMONY_SHARE_H
#define CEREMONY_SHARE_H

#include "x509/signer.h"

#define PKISN_SHARES_MAX 64
#define PKISN_SHARE_FILE_MAX 65536
#define PKISN_BACKUP_ID_LEN 8
#define PKISN_FRAGMENT_LEN 32
#define PKISN_SEAL_LEN 16

/* What all the shares of one backup have in common. */
typedef struct {
	unsigned threshold, total;
	pkisn_role role;
	const pkisn_algorithm *algorithm;
	uint8_t id[PKISN_BACKUP_ID_LEN];
	pkisn_hash key_id;
} pkisn_backup;

typedef struct {
	const char *path; /* for messages */
	pkisn_backup backup;
	unsigned number; /* from 1 */
	pkisn_buf body;  /* secret: a fragment of the sealing key, then the sealed private key */
} pkisn_share;

typedef struct {
	char text[2 * PKISN_BACKUP_ID_LEN + 1];
} pkisn_backup_name;

pkisn_backup_name pkisn_backup_describe(const pkisn_backup *backup);

/* The common part as bytes, which the seal authenticates. */
void pkisn_put_backup(pkisn_buf *out, const pkisn_backup *backup);

/* Appends the page to a secret buffer. The label and the time are for its reader only. */
void pkisn_put_share(pkisn_buf *out, const pkisn_share *share, const char *label, int64_t now);

/* Whether this text is meant to be a share, however damaged. */
bool pkisn_share_resembles(pkisn_span text);

/* Free the share even after a failure. */
PKISN_CHECK bool pkisn_share_parse(pkisn_span text, pkisn_share *out, pkisn_error *err);
PKISN_CHECK bool pkisn_share_load(const char *path, pkisn_share *out, pkisn_hash *digest,
    pkisn_error *err);
void pkisn_share_free(pkisn_share *share);

/* A share that is being typed. It is whole once all its lines are taken. */
typedef struct {
	pkisn_buf page;      /* starts as PKISN_SECRET */
	size_t taken, lines; /* the first line tells how many there are */
} pkisn_share_typing;

/*
 * Checks the next line, with or without its number, and leaves the typing as it was if that is
 * wrong. The first line fills in all of the share but its key id and its body.
 */
PKISN_CHECK bool pkisn_share_take_line(pkisn_share_typing *typing, pkisn_span line,
    pkisn_share *share, pkisn_error *err);

#endif
