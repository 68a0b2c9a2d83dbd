/* A whole log: its state and its TimeTree, over a store. The log and its monitors each keep one. */
#ifndef LEDGER_LEDGER_H
#define LEDGER_LEDGER_H

#include <pthread.h>

#include "ledger/audit.h"
#include "store/store.h"
#include "tree/timetree.h"

/* The owner guards the state and the tree. A ledger must not be moved. */
typedef struct {
	pkisn_log_key key;
	pkisn_state state;
	pkisn_timetree tree;
	pkisn_store *store;
	pkisn_record_reader
	    *on_stored; /* is given the last record of each save, and may fail it; or NULL */
	void *on_stored_arg;

	pthread_mutex_t queue_mutex;
	pkisn_buf queue;        /* records that wait for the next save */
	pkisn_buf saving;       /* those of a save that is under way, or failed */
	_Atomic uint64_t saved; /* how many entries are on disk */
} pkisn_ledger;

/*
 * Opens the store, and reads nothing but its key. A key that is given must be that one, or becomes
 * it. Close the ledger even after a failure.
 */
PKISN_CHECK bool pkisn_ledger_open(pkisn_ledger *ledger, const char *path, pkisn_store_mode mode,
    const pkisn_log_key *key, pkisn_error *err);
void pkisn_ledger_close(pkisn_ledger *ledger);

/* Applies what is stored, by the code that applied it when it was new, and checks the RevTree. */
PKISN_CHECK bool pkisn_ledger_load(pkisn_ledger *ledger, pkisn_error *err);

/* The same, but trusts nothing: each entry is hashed and admitted again. */
PKISN_CHECK bool pkisn_ledger_audit(pkisn_ledger *ledger, pkisn_error *err);

/* That each stored entry from this one on matches its hash and its summary. */
PKISN_CHECK bool pkisn_ledger_check_from(pkisn_ledger *ledger, uint64_t first, pkisn_error *err);

/* Applies an admitted entry and queues it. After a failure the ledger can only be closed. */
PKISN_CHECK bool pkisn_ledger_add(pkisn_ledger *ledger, pkisn_parsed_entry *item, pkisn_error *err);

/* Adds the entry that begins a log, or upgrades it. */
PKISN_CHECK bool pkisn_ledger_set_rules(pkisn_ledger *ledger, unsigned rules,
    const pkisn_key *vendor, int64_t time, pkisn_error *err);

/* Adds the update that closes the entries so far. */
PKISN_CHECK bool pkisn_ledger_update(pkisn_ledger *ledger, int64_t time, pkisn_error *err);

/*
 * Puts the queue on disk. One thread at a time may, even while others add. It may be tried again.
 */
PKISN_CHECK bool pkisn_ledger_save(pkisn_ledger *ledger, pkisn_error *err);

/* The whole entry of a record that was read with its body. */
pkisn_span pkisn_record_entry(const pkisn_record *record);

/* Reads entries back, and saves first if it must. */
pkisn_entry_source pkisn_ledger_entries(pkisn_ledger *ledger);

/* Parses one stored entry, whose bytes go into an empty buffer. Free both in any case. */
PKISN_CHECK bool pkisn_ledger_read(pkisn_ledger *ledger, uint64_t index, pkisn_buf *bytes,
    pkisn_parsed_entry *out, pkisn_error *err);

#endif
