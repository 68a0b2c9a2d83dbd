/* One step of an offline ceremony: no network, a plan, a confirmation and a transcript. */
#ifndef OFFLINE_COMMON_CEREMONY_H
#define OFFLINE_COMMON_CEREMONY_H

#include "ceremony/transcript.h"
#include "tools/common/keyring.h"

typedef struct {
	tool tool;
	keyring keys;
	bool yes, dry_run, allow_network;
	const char *transcript_path, *operator_name, *preview_path;
	pkisn_transcript transcript;
	size_t run; /* the number of this run's first record, once it is written */
} ceremony;

/* Start with c->yes set if the program changes nothing. Call ceremony_end() whatever the result. */
PKISN_CHECK bool ceremony_begin(ceremony *c, const tool_manual *manual, const tool_option *options,
    int argc, char **argv);

/* Checks now that a new file of about this size can be written later. */
PKISN_CHECK bool ceremony_reserve(ceremony *c, const char *path, uint64_t size);

/*
 * Shows the report so far as the plan, has the word typed, and puts the intent on disk. In a dry
 * run it only shows the plan, and the caller must then do nothing.
 */
PKISN_CHECK bool ceremony_confirm(ceremony *c, const char *word);

/* Writes a new file and notes its hash. */
PKISN_CHECK bool ceremony_write(ceremony *c, const char *path, const pkisn_buf *contents,
    unsigned flags);
void ceremony_note_output(ceremony *c, const char *path, const pkisn_hash *digest);

#define CEREMONY_PREVIEW_OPTION(c)                                                   \
	{                                                                            \
		"preview", "FILE", "with --dry-run, write it under a throwaway key", \
		    .text = &(c)->preview_path                                       \
	}

/* Whether this is a dry run that is to write what it would sign; and writing that as PEM. */
bool ceremony_wants_preview(const ceremony *c);
PKISN_CHECK bool ceremony_write_preview(ceremony *c, const char *label, const pkisn_buf *der);

/* Records the outcome, and returns the exit status. */
PKISN_CHECK int ceremony_end(ceremony *c, bool ok);

#endif
