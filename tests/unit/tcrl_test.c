/* Filtered TCRLs of a log whose leaves come, are revoked and expire from day to day. */
#include "base/time.h"
#include "state/tables.h"
#include "tests/support/sample.h"
#include "tests/unit/unit.h"

#define LEAVES 30000
#define REVOKED 2400
#define DAYS 12

/* The leaves are only ids: no TCRL looks at a certificate. */
typedef struct {
	sample sample;
	rng dice;
	uint32_t first_leaf;
	int64_t revoked_at[2 * LEAVES]; /* of each node, or 0 */
	pkisn_buf file;
} days;

static pkisn_error err;

static void
add(days *d, pkisn_parsed_entry item)
{
	item.entry.time = d->sample.test_log.next;
	assert_works(pkisn_ledger_add(&d->sample.test_log.ledger, &item, &err), err);
	pkisn_parsed_entry_free(&item);
}

static void
grow(days *d, size_t leaves, size_t revocations, int64_t seconds)
{
	test_log *log = &d->sample.test_log;
	const pkisn_state *state = log->ledger.state;

	while (leaves-- > 0)
		add(d,
		    (pkisn_parsed_entry){.entry = {.type = PKISN_ENTRY_CERT,
		                             .link = state->nodes[1].entry,
		                             .data = pkisn_span_of("leaf")},
		        .id = pkisn_sha256((pkisn_span){
		            (const uint8_t *)&state->size, sizeof(state->size)}),
		        .not_after = log->next + (int64_t)rng_below(&d->dice, 400 * PKISN_DAY)});
	while (revocations > 0) {
		size_t node =
		    d->first_leaf + rng_below(&d->dice, state->node_count - d->first_leaf);
		pkisn_revocation *message;

		if (d->revoked_at[node] != 0)
			continue;
		message = revocation_forge(&(pkisn_cert){.id = state->nodes[node].registration.id},
		    &d->sample.ca_key, PKISN_BY_ISSUER, 0);
		add(d,
		    (pkisn_parsed_entry){.entry = {.type = PKISN_ENTRY_REVOCATION,
		                             .link = state->nodes[node].entry,
		                             .data = pkisn_buf_span(&message->der)},
		        .revocation = message});
		d->revoked_at[node] = log->next;
		revocations--;
	}
	test_log_update(log, seconds);
}

/* The CA's revocations count if they were registered before the cut-off. */
static void
check_every_leaf(const days *d, const pkisn_tcrl *list, int64_t cutoff)
{
	const pkisn_state *state = d->sample.test_log.ledger.state;

	for (uint32_t node = d->first_leaf; node < state->node_count; node++) {
		pkisn_commitment chain = pkisn_state_commitment(state, (pkisn_node_no){node});

		if (state->nodes[node].not_after >= list->header.time)
			assert_int_equal(pkisn_tcrl_lists(list, &(pkisn_path){0}, &chain),
			    d->revoked_at[node] != 0 && d->revoked_at[node] < cutoff);
	}
}

/* Brings the client's list up to date by a delta, and returns the delta's size. */
static size_t
update_client(days *d, int64_t cutoff)
{
	pkisn_buf whole = {0}, delta = {0}, applied = {0};
	pkisn_tcrl base, next;
	size_t size;

	test_log_tcrl(&d->sample.test_log, &whole);
	must_work(pkisn_tcrl_parse(pkisn_buf_span(&d->file), &base, &err) &&
	        pkisn_tcrl_parse(pkisn_buf_span(&whole), &next, &err) &&
	        pkisn_tcrl_subtract(&base, &next, &delta, &err) &&
	        pkisn_tcrl_parse(pkisn_buf_span(&delta), &next, &err) &&
	        pkisn_tcrl_apply(&base, &next, &applied, &err) &&
	        pkisn_tcrl_parse(pkisn_buf_span(&applied), &next, &err),
	    &err);
	assert_true(pkisn_span_equal(pkisn_buf_span(&applied), pkisn_buf_span(&whole)));
	if (d->sample.test_log.filters_tcrl)
		check_every_leaf(d, &next, cutoff);
	size = delta.len;
	pkisn_buf_free(&d->file);
	d->file = whole;
	pkisn_buf_free(&applied);
	pkisn_buf_free(&delta);
	return size;
}

/* The client begins with a list that has no filter. */
static days *
begin(void)
{
	days *d = OPENSSL_zalloc(sizeof(*d));

	d->dice.state = 1;
	sample_begin(&d->sample);
	d->first_leaf = (uint32_t)d->sample.test_log.ledger.state->node_count;
	for (size_t i = 0; i < 10; i++)
		grow(d, LEAVES / 10, REVOKED / 10, 10);
	test_log_tcrl(&d->sample.test_log, &d->file);
	assert_true(d->file.len > REVOKED * PKISN_TCRL_HASH_LEN * 99 / 100);
	d->sample.test_log.filters_tcrl = true;
	return d;
}

static void
end(days *d)
{
	pkisn_buf_free(&d->file);
	sample_end(&d->sample);
	OPENSSL_free(d);
}

TEST(each_days_list_is_exact_and_small_and_most_deltas_leave_the_first_layer_alone)
{
	days *d = begin();
	size_t small = 0;

	for (size_t day = 0; day < DAYS; day++) {
		grow(d, 100, 20, PKISN_DAY);
		small += update_client(d, INT64_MAX) < 700;
		assert_in_range(d->file.len, 1500, 2600);
	}
	assert_in_range(small, DAYS - 3, DAYS - 2);
	d->sample.test_log.filters_tcrl = false;
	grow(d, 0, 0, PKISN_DAY);
	update_client(d, INT64_MAX);
	end(d);
}

TEST(a_later_layer_undoes_a_thiefs_revocations_in_an_earlier_one)
{
	days *d = begin();
	int64_t cutoff = d->sample.test_log.next;

	grow(d, 0, 256, 10);
	update_client(d, INT64_MAX);
	assert_works(sample_revoke(&d->sample, &d->sample.ca, &d->sample.revocation_key,
	                 PKISN_BY_REVOCATION_KEY, cutoff, NULL, &err),
	    err);
	grow(d, 0, 0, 10);
	assert_in_range(update_client(d, cutoff), 0, d->file.len / 2);
	end(d);
}

RUN(T(each_days_list_is_exact_and_small_and_most_deltas_leave_the_first_layer_alone),
    T(a_later_layer_undoes_a_thiefs_revocations_in_an_earlier_one))
