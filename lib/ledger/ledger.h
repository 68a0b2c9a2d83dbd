/* A whole log: its state and its TimeTree, over a store. The log and its monitors each keep one. */
#ifndef LEDGER_LEDGER_H
#define LEDGER_LEDGER_H

#include <pthread.h>

#include "state/audit.h"
#include "store/store.h"
#include "tree/timetree.h"

/* The owner guards the state and the tree. A ledger must not be moved. */
typedef struct {
	pkisn_log_key key;
	pkisn_state *state; /* NULL until there is a store */
	pkisn_timetree tree;
	pkisn_store *store;
	bool borrows_store;
	/* Is given the last entry of each save, and may fail it. May be NULL. */
	pkisn_store_visitor *on_stored;
	void *on_stored_arg;

	pthread_mutex_t queue_mutex;
	pkisn_buf queue;        /* entries that wait for the next save */
	pkisn_buf saving;       /* those of a save that is under way, or failed */
	bool appended;          /* the store has them, and only on_stored has failed */
	_Atomic uint64_t saved; /* how many entries are on disk */
} pkisn_ledger;

/*
 * Opens the store, and reads nothing but its key. A key that is given must be that one, or becomes
 * it. Close the ledger even after a failure.
 */
PKISN_CHECK bool pkisn_ledger_open(pkisn_ledger *ledger, const char *path, pkisn_store_mode mode,
    const pkisn_log_key *key, pkisn_error *err);
void pkisn_ledger_close(pkisn_ledger *ledger);

/* The same in two steps, for a store of any kind, which the ledger takes over. */
void pkisn_ledger_init(pkisn_ledger *ledger);
PKISN_CHECK bool pkisn_ledger_attach(pkisn_ledger *ledger, pkisn_store *store,
    const pkisn_log_key *key, pkisn_error *err);

/* Makes an empty ledger on the store of another, which must outlive it. Close it in any case. */
PKISN_CHECK bool pkisn_ledger_borrow(pkisn_ledger *ledger, const pkisn_ledger *owner,
    pkisn_error *err);

/*
 * Gives each of two ledgers on one store what the other has in memory. Each then points to the
 * other's state, so no thread may keep ledger->state beyond its hold on the owner's lock.
 */
void pkisn_ledger_exchange(pkisn_ledger *a, pkisn_ledger *b);

/* Forgets all that was loaded. Nothing may be queued. */
void pkisn_ledger_clear(pkisn_ledger *ledger);

/* Applies what is stored, by the code that applied it when it was new, and checks the RevTree. */
PKISN_CHECK bool pkisn_ledger_load(pkisn_ledger *ledger, pkisn_error *err);

/* The same, but trusts nothing: each entry is hashed and admitted again. */
PKISN_CHECK bool pkisn_ledger_audit(pkisn_ledger *ledger, pkisn_error *err);

/* The steps of a load: one entry, all up to a size, and the check, which is only a preview. */
PKISN_CHECK bool pkisn_ledger_apply_stored(pkisn_ledger *ledger, const pkisn_stored_entry *stored,
    pkisn_error *err);
PKISN_CHECK bool pkisn_ledger_load_until(pkisn_ledger *ledger, uint64_t size, pkisn_error *err);
PKISN_CHECK bool pkisn_ledger_check_revtree(pkisn_ledger *ledger, pkisn_error *err);

/* That a stored entry with its body matches its hash and its summary. */
PKISN_CHECK bool pkisn_stored_entry_check(void *unused, const pkisn_stored_entry *stored,
    pkisn_error *err);

/* Applies an admitted entry and queues it. After a failure the ledger can only be closed. */
PKISN_CHECK bool pkisn_ledger_add(pkisn_ledger *ledger, pkisn_parsed_entry *item, pkisn_error *err);

/* Adds the entry that begins a log, or upgrades it. */
PKISN_CHECK bool pkisn_ledger_set_rules(pkisn_ledger *ledger, unsigned rules,
    const pkisn_key *vendor, int64_t time, pkisn_error *err);

/* Adds the update that closes the entries so far. The RevTree follows at pkisn_state_hash(). */
PKISN_CHECK bool pkisn_ledger_update(pkisn_ledger *ledger, int64_t time, pkisn_error *err);

/*
 * Puts the queue on disk. One thread at a time may, even while others add. It may be tried again.
 */
PKISN_CHECK bool pkisn_ledger_save(pkisn_ledger *ledger, pkisn_error *err);

/* All of an entry that was read with its body. */
pkisn_span pkisn_stored_entry_bytes(const pkisn_stored_entry *stored);

/* Reads entries back, and saves first if it must. */
pkisn_entry_source pkisn_ledger_entries(pkisn_ledger *ledger);

/* Parses one stored entry, whose bytes go into an empty buffer. Free both in any case. */
PKISN_CHECK bool pkisn_ledger_read(pkisn_ledger *ledger, pkisn_entry_no entry, pkisn_buf *bytes,
    pkisn_parsed_entry *out, pkisn_error *err);

#endif
