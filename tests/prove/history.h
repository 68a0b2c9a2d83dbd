/* What has happened in the world so far: a plain list, which knows nothing of the rules. */
#ifndef PROVE_HISTORY_H
#define PROVE_HISTORY_H

#include "tests/prove/world.h"

#define HISTORY_MAX 1024
#define HISTORY_PATH_MAX 5
#define NO_ENTRY (-1)

/* One certificate below one parent, or one revocation. */
typedef struct {
	cert_name cert; /* or the revocation's target */
	int parent;     /* an entry; NO_ENTRY for a root and for a revocation */
	int64_t time;
	const action *action; /* NULL for a certificate */
	const pkisn_revocation *message;
} entry;

/* All that changes from step to step but the entries, so that a step can be taken back. */
typedef struct {
	int count, steps;
	int64_t now, before; /* the last step's time, and that of the one before it */
	actor thief;         /* HONEST if there is none so far */
	int64_t theft;
} history_mark;

typedef struct {
	history_mark at;
	entry entries[HISTORY_MAX];
	const action *steps[WORLD_STEPS_MAX];
} history;

/* Moves the clock on. False if the action cannot follow: it needs a second thief, say. */
bool history_begin_step(history *h, const action *a);

/* The message that the step under way signs. */
const pkisn_revocation *history_message(const history *h, const action *a);

int history_add(history *h, entry e);
int history_child(const history *h, int parent, cert_name cert);

/* When a certificate was first registered, or INT64_MAX. */
int64_t history_first_logged(const history *h, cert_name cert);

/* Visits each path to a certificate that can be made of logged certificates, root first. */
typedef void path_visitor(void *arg, const cert_name *path, size_t count);
void history_each_path(const history *h, cert_name last, path_visitor *visit, void *arg);

/* Where a history begins. */
typedef enum {
	START_BARE,     /* one certificate for each CA */
	START_BORROWED, /* the stranger has logged C0 below his own PX before anyone else did */
	START_FULL,     /* all honest certificates and the stranger's, on every path */
	STARTS
} start;

void history_start(history *h, start which);

void history_print(const history *h);
void history_print_path(const history *h, int node);

#endif
