#include <inttypes.h>
#include <stdio.h>

#include "tests/prove/history.h"

bool
history_begin_step(history *h, const action *a)
{
	history_mark *at = &h->at;

	if ((a->by > STRANGER && at->thief != HONEST && at->thief != a->by) ||
	    (a->what == WAIT_FOR_EXPIRY && at->now > WORLD_EXPIRY))
		return false;
	h->steps[at->steps++] = a;
	at->before = at->now;
	at->now += WORLD_STEP + (a->what == WAIT_FOR_EXPIRY ? WORLD_LEAP : 0);
	if (a->by > STRANGER && at->thief == HONEST) {
		at->thief = a->by;
		at->theft = at->now;
	}
	return true;
}

const pkisn_revocation *
history_message(const history *h, const action *a)
{
	int64_t theft = h->at.thief != HONEST ? h->at.theft
	    : h->at.steps > 1                 ? h->at.before
	                                      : h->at.now;

	return world_revocation(a, (int64_t[]){0, theft, h->at.now, WORLD_FUTURE}[a->from]);
}

int
history_add(history *h, entry e)
{
	must(h->at.count < HISTORY_MAX);
	e.time = h->at.now;
	h->entries[h->at.count] = e;
	return h->at.count++;
}

int
history_child(const history *h, int parent, cert_name cert)
{
	for (int i = parent + 1; i < h->at.count; i++)
		if (h->entries[i].parent == parent && h->entries[i].cert == cert &&
		    h->entries[i].action == NULL)
			return i;
	return NO_ENTRY;
}

int64_t
history_first_logged(const history *h, cert_name cert)
{
	for (const entry *e = h->entries; e < h->entries + h->at.count; e++)
		if (e->cert == cert)
			return e->time;
	return INT64_MAX;
}

typedef struct {
	uint32_t logged;
	cert_name path[HISTORY_PATH_MAX]; /* filled from its end */
	path_visitor *visit;
	void *arg;
} path_search;

static void
extend_path(path_search *s, size_t count, cert_name cert, uint32_t used)
{
	s->path[HISTORY_PATH_MAX - count] = cert;
	if (world_is_root(cert)) {
		s->visit(s->arg, s->path + HISTORY_PATH_MAX - count, count);
		return;
	}
	for (cert_name above = 0; count < HISTORY_PATH_MAX && above < CERTS; above++)
		if (((s->logged & ~used) >> above & 1) &&
		    world_certs[above].key == world_certs[cert].issuer)
			extend_path(s, count + 1, above, used | 1U << above);
}

void
history_each_path(const history *h, cert_name last, path_visitor *visit, void *arg)
{
	path_search s = {.visit = visit, .arg = arg};

	for (const entry *e = h->entries; e < h->entries + h->at.count; e++)
		s.logged |= 1U << e->cert;
	extend_path(&s, 1, last, 1U << last);
}

static void
add_path(void *h, const cert_name *path, size_t count)
{
	int parent = NO_ENTRY;

	for (size_t i = 0; i < count; i++) {
		int node = history_child(h, parent, path[i]);

		parent = node != NO_ENTRY
		    ? node
		    : history_add(h, (entry){.cert = path[i], .parent = parent});
	}
}

void
history_start(history *h, start which)
{
	static const cert_name bare[] = {A0, B0, P0, C0, SITE, PARENTS_SITE},
	                       more[] = {A1, P1, C1, PX, CX, SITE, PARENTS_SITE};

	h->at = (history_mark){.now = T0};
	for (size_t i = 0; i < PKISN_COUNT(bare); i++) {
		if (bare[i] == C0 && which == START_BORROWED)
			add_path(h, (cert_name[]){B0, PX, C0}, 3);
		history_each_path(h, bare[i], add_path, h);
	}
	for (size_t i = 0; which == START_FULL && i < PKISN_COUNT(more); i++)
		history_each_path(h, more[i], add_path, h);
}

void
history_print_path(const history *h, int node)
{
	const entry *e = &h->entries[node];

	if (e->parent != NO_ENTRY)
		history_print_path(h, e->parent);
	printf("%s%s@%" PRId64, e->parent != NO_ENTRY ? " > " : "", world_certs[e->cert].name,
	    e->time - T0);
}

void
history_print(const history *h)
{
	history replayed = {.at.now = T0};

	printf("#   from the %s start\n",
	    history_first_logged(h, A1) == T0       ? "full"
	        : history_first_logged(h, PX) == T0 ? "borrowed"
	                                            : "bare");
	for (int i = 0; i < h->at.steps && history_begin_step(&replayed, h->steps[i]); i++) {
		printf("#   at %" PRId64 ", ", replayed.at.now - T0);
		world_print_action(h->steps[i]);
		if (h->steps[i]->what >= RETIRE)
			printf(", from %" PRId64,
			    history_message(&replayed, h->steps[i])->claim.from -
			        (h->steps[i]->from != FROM_ZERO ? T0 : 0));
		printf("\n");
	}
}
