/* The store, each test building on the last: in SQLite, or in the empty $TEST_DATABASE. */
#include "base/time.h"
#include "store/postgres.h"
#include "store/sqlite.h"
#include "tests/unit/unit.h"

#define COUNT 20000 /* more than PostgreSQL is asked for at once */

static pkisn_error err;
static pkisn_store *store;
static pkisn_stored_entry entries[COUNT];
static uint8_t bytes[65535];

static pkisn_store *
open_as(const char *node)
{
	const char *uri = getenv("TEST_DATABASE");
	pkisn_store *opened = NULL;

	must_work(uri != NULL ? pkisn_postgres_open(uri, node, PKISN_STORE_CREATE, &opened, &err)
	                      : pkisn_sqlite_open(":memory:", PKISN_STORE_CREATE, &opened, &err),
	    &err);
	return opened;
}

static pkisn_store_status
status_of(pkisn_store *handle)
{
	pkisn_store_status status = {0};

	assert_works(pkisn_store_poll(handle, &status, &err), err);
	return status;
}

static int
begin(void **state)
{
	(void)state;
	for (size_t i = 0; i < sizeof(bytes); i++)
		bytes[i] = (uint8_t)(i * 7);
	for (size_t i = 0; i < COUNT; i++) {
		entries[i] = (pkisn_stored_entry){i, .summary = {bytes + i, 1 + i % 50},
		    .body = {bytes, i == 1 ? sizeof(bytes) : i % 3 * 100}};
		entries[i].hash = pkisn_sha256(entries[i].summary);
	}
	store = open_as("first");
	return 0;
}

static int
end(void **state)
{
	(void)state;
	pkisn_store_close(store);
	return 0;
}

static bool
compare(void *seen, const pkisn_stored_entry *stored, pkisn_error *why)
{
	const pkisn_stored_entry *wanted = &entries[stored->index];

	(void)why;
	assert_memory_equal(&stored->hash, &wanted->hash, sizeof(pkisn_hash));
	assert_true(pkisn_span_equal(stored->summary, wanted->summary));
	assert_true(pkisn_span_equal(stored->body, wanted->body));
	++*(size_t *)seen;
	return true;
}

static bool
count_without_body(void *seen, const pkisn_stored_entry *stored, pkisn_error *why)
{
	(void)why;
	*(size_t *)seen += stored->body.len == 0;
	return true;
}

TEST(an_append_must_follow_the_last_record_and_may_be_repeated)
{
	assert_int_not_equal(status_of(store).lease, PKISN_LEASE_TAKEN);
	assert_works(pkisn_store_take_lease(store, &err), err);
	assert_false(pkisn_store_append(store, entries + 1, 5, &err));
	assert_works(pkisn_store_append(store, entries, 10, &err) &&
	        pkisn_store_append(store, entries, 10, &err),
	    err);
	assert_false(pkisn_store_append(store, entries + 2, 3, &err));
	assert_works(pkisn_store_append(store, entries + 10, COUNT - 12, &err), err);
	assert_int_equal(status_of(store).size, COUNT - 2);
	assert_int_equal(status_of(store).confirmed, COUNT - 2);
}

TEST(a_scan_gives_what_was_appended_and_fails_at_what_is_missing)
{
	size_t whole = 0, summaries = 0;

	assert_works(pkisn_store_scan(store, 0, PKISN_STORE_END, true, compare, &whole, &err) &&
	        pkisn_store_scan(store, 5, COUNT - 3, false, count_without_body, &summaries, &err),
	    err);
	assert_int_equal(whole, COUNT - 2);
	assert_int_equal(summaries, COUNT - 8);
	assert_fails(pkisn_store_scan(store, COUNT - 5, COUNT, true, compare, &whole, &err), err,
	    PKISN_INPUT, "entry 19998 is missing");
}

TEST(settings_hold_any_bytes_and_are_empty_until_set)
{
	pkisn_buf value = {0}, read = {0};

	assert_works(pkisn_store_get(store, "it's", &read, &err) &&
	        pkisn_store_set(store, "it's", &value, &err),
	    err);
	assert_int_equal(read.len, 0);
	pkisn_put(&value, bytes, sizeof(bytes));
	assert_works(pkisn_store_set(store, "it's", &value, &err) &&
	        pkisn_store_get(store, "it's", &read, &err),
	    err);
	assert_true(pkisn_span_equal(pkisn_buf_span(&read), pkisn_buf_span(&value)));
	pkisn_buf_free(&value);
	pkisn_buf_free(&read);
}

TEST(a_lease_keeps_a_shared_store_to_one_writer)
{
	pkisn_store *second, *again;

	if (getenv("TEST_DATABASE") == NULL)
		skip();
	second = open_as("second");
	assert_int_equal(status_of(second).lease, PKISN_LEASE_TAKEN);
	assert_false(pkisn_store_append(second, entries + COUNT - 2, 1, &err));
	assert_works(pkisn_store_append(store, entries + COUNT - 2, 1, &err), err);
	assert_fails(pkisn_store_take_lease(second, &err), err, PKISN_SYSTEM, "another node");
	assert_int_equal(status_of(second).confirmed, COUNT - 2);
	while (status_of(second).lease == PKISN_LEASE_TAKEN)
		pkisn_sleep_ms(50);
	assert_works(pkisn_store_take_lease(second, &err), err);
	assert_int_equal(status_of(second).confirmed, COUNT - 1);

	assert_false(pkisn_store_append(store, entries + COUNT - 1, 1, &err));
	assert_false(pkisn_store_set(store, "it's", &(pkisn_buf){0}, &err));
	assert_false(pkisn_store_renew_lease(store, &err));
	assert_int_equal(status_of(store).lease, PKISN_LEASE_TAKEN);

	again = open_as("second");
	assert_int_equal(status_of(again).lease, PKISN_LEASE_FREE);
	assert_works(pkisn_store_give_up_lease(second, &err), err);
	assert_int_equal(status_of(store).lease, PKISN_LEASE_FREE);
	assert_false(pkisn_store_append(second, entries + COUNT - 1, 1, &err));
	pkisn_store_close(again);
	pkisn_store_close(second);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
	    T(an_append_must_follow_the_last_record_and_may_be_repeated),
	    T(a_scan_gives_what_was_appended_and_fails_at_what_is_missing),
	    T(settings_hold_any_bytes_and_are_empty_until_set),
	    T(a_lease_keeps_a_shared_store_to_one_writer)};

	return cmocka_run_group_tests(tests, begin, end);
}
