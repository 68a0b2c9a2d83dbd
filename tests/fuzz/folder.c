/* The parsers for the files in a log's folder. */
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/input.h"
#include "log/copy.h"
#include "log/folder.h"
#include "log/snapshot_file.h"
#include "monitor/witness.h"
#include "tests/fuzz/targets.h"
#include "tests/support/pki.h"

static pkisn_error err;
static pkisn_filename folder;

static int
remove_one(const char *path, const struct stat *st, int type, struct FTW *place)
{
	(void)st, (void)type, (void)place;
	return remove(path);
}

static void
remove_folder(void)
{
	nftw(folder.text, remove_one, 8, FTW_DEPTH | FTW_PHYS);
}

static void
put_file(const char *name, pkisn_span bytes)
{
	int fd = open(pkisn_file_in(folder.text, name).text, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);

	must(fd >= 0 && write(fd, bytes.data, bytes.len) == (ssize_t)bytes.len &&
	    ftruncate(fd, (off_t)bytes.len) == 0 && close(fd) == 0);
}

static void
copy_file(const char *from, const char *name)
{
	pkisn_buf bytes = {0};

	must_work(pkisn_file_read_bytes(golden(from), PKISN_FILE_MAX, &bytes, &err), &err);
	put_file(name, pkisn_buf_span(&bytes));
	pkisn_buf_free(&bytes);
}

static void
load_snapshot(pkisn_ledger *ledger)
{
	pkisn_log_load_snapshot(&(pkisn_log){.folder = folder.text}, ledger, UINT64_MAX);
}

pkisn_ledger *
golden_ledger(void)
{
	static const char *const folders[] = {"tile", "tile/0", "tile/entries"};
	static pkisn_ledger ledger;

	if (ledger.store != NULL)
		return &ledger;
	folder = pkisn_file_in(getenv("TMPDIR") != NULL ? getenv("TMPDIR") : "/tmp", "fuzz-XXXXXX");
	must(mkdtemp(folder.text) != NULL && atexit(remove_folder) == 0);
	for (size_t i = 0; i < PKISN_COUNT(folders); i++)
		must(mkdir(pkisn_file_in(folder.text, folders[i]).text, 0700) == 0);
	copy_file("rules-2/log/log.db", "golden.db");
	copy_file("rules-2/log/log.vkey", "log.vkey");
	copy_file("rules-2/log/public/tile/0/000.p/21", "tile/0/000");
	copy_file("snapshot", "snapshot");
	must_work(pkisn_ledger_open(&ledger, pkisn_file_in(folder.text, "golden.db").text,
	              PKISN_STORE_WRITE, NULL, &err),
	    &err);
	load_snapshot(&ledger);
	must(pkisn_state_size(ledger.state) > 0);
	return &ledger;
}

/* Nothing but what the log has signed gets as far as being parsed. */
static void
try_snapshot(pkisn_span input)
{
	static pkisn_buf known;
	pkisn_ledger ledger;

	if (known.len == 0)
		must_work(pkisn_file_read_bytes(golden("snapshot"), PKISN_FILE_MAX, &known, &err),
		    &err);
	must_work(pkisn_ledger_borrow(&ledger, golden_ledger(), &err), &err);
	put_file("snapshot", input);
	load_snapshot(&ledger);
	must((pkisn_state_size(ledger.state) > 0) ==
	    (input.len >= known.len && memcmp(input.data, known.data, known.len) == 0));
	pkisn_ledger_close(&ledger);
}

static void
try_last_promise(pkisn_span input)
{
	uint64_t size;
	bool read;

	put_file(PKISN_LAST_PROMISE_NAME, input);
	read = pkisn_last_promise_size(folder.text, &size, &err);
	must(read ? size > 0 : err.status == PKISN_INPUT);
	if (pkisn_last_promise_check(folder.text, golden_ledger(), &err))
		must(read && size <= pkisn_state_size(golden_ledger()->state));
}

/* An empty URI would mean SQLite. No database is opened. */
static void
try_database(pkisn_span input)
{
	pkisn_buf uri = {0};

	put_file("database", input);
	if (pkisn_log_folder_find_database(folder.text, NULL, &uri, &err))
		must(uri.len > 0 && strlen(pkisn_buf_text(&uri)) == uri.len);
	pkisn_buf_free(&uri);
}

/* A bundle of entries to restore from gives each as the log has it, or not at all. */
static void
try_bundle(pkisn_span input)
{
	pkisn_tree_source tree = pkisn_timetree_source(&golden_ledger()->tree);
	pkisn_copy copy = {0};

	put_file("tile/entries/000", input);
	must_work(pkisn_copy_open(&copy, folder.text, &err) && pkisn_copy_read_tile(&copy, 0, &err),
	    &err);
	for (uint64_t i = 0; i < PKISN_TILE_WIDTH; i++) {
		pkisn_span entry = pkisn_copy_entry(&copy, i);
		pkisn_hash leaf, known;

		if (entry.len == 0)
			continue;
		leaf = pkisn_merkle_leaf(entry);
		must(tree.node(tree.arg, 0, i, &known, &err) && pkisn_hash_equal(&leaf, &known));
	}
	pkisn_copy_close(&copy);
}

/* A witness that cannot read what it cosigned last must not start afresh. */
static void
try_witness_record(pkisn_span input)
{
	static pkisn_monitor monitor = {.folder = folder.text};
	static keypair key;
	pkisn_witness witness = {.monitor = &monitor};
	pkisn_buf record = {0};

	if (key.signer == NULL) {
		key = keypair_new("ED25519");
		must_work(pkisn_ledger_open(&monitor.ledger, ":memory:", PKISN_STORE_CREATE,
		              &golden_ledger()->key, &err),
		    &err);
	}
	witness.signer = key.signer;
	pkisn_put_span(&record, input);
	must_work(pkisn_store_set(monitor.ledger.store, "witness", &record, &err), &err);
	if (pkisn_witness_open(&witness, "witness.example", &err) && input.len > 0)
		must(memmem(input.data, input.len, &witness.cosigned.root, PKISN_HASH_LEN) != NULL);
	pkisn_buf_free(&record);
}

/* The first byte says which file the rest is. */
static void
fuzz_folders(pkisn_span input)
{
	static void (*const files[])(pkisn_span) = {
	    try_snapshot, try_last_promise, try_database, try_bundle, try_witness_record};
	pkisn_reader reader = {.rest = input};
	uint64_t which = pkisn_get_uint(&reader, 1) % PKISN_COUNT(files);

	golden_ledger();
	files[which](reader.rest);
}

const fuzz_target folder_targets[] = {{"folders", fuzz_folders}, {0}};
