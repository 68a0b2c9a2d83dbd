/*
 * pkisn-openssl.so, loaded into this process as OpenSSL loads it. BUILD names the folder of the
 * build.
 */
#include <semaphore.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include <openssl/conf.h>

#include "base/output.h"
#include "base/time.h"
#include "export/module_list_build.h"
#include "tests/support/allocation.h"
#include "tests/support/sample.h"
#include "tests/unit/unit.h"

static char folder[] = "/tmp/pkisn-module-test.XXXXXX";
static pkisn_filename list_path;
static pkisn_error err;
static sample s;
static pkisn_cert *forged;
static pkisn_buf before, after; /* the lists on both sides of a cure */

static void
build_list(pkisn_buf *out)
{
	test_log_update(&s.test_log, 10);
	must_work(pkisn_module_list_build(s.test_log.ledger.state,
	              &(pkisn_list_scope){T0 + 30, pkisn_time_now() + PKISN_DAY, NULL}, out,
	              &(pkisn_list_counts){0}, &err),
	    &err);
}

/* Without a sync, since some tests do this thousands of times. */
static void
install(pkisn_span list)
{
	pkisn_filename draft = pkisn_file_in(folder, "draft");
	FILE *file = fopen(draft.text, "we");

	must(file != NULL && fwrite(list.data, 1, list.len, file) == list.len &&
	    fclose(file) == 0 && rename(draft.text, list_path.text) == 0);
}

static void
load_module(void)
{
	pkisn_filename path = pkisn_file_in(folder, "openssl.cnf");
	pkisn_buf text = {0};

	pkisn_put_format(&text,
	    "openssl_conf = init\n[init]\npkisn = ours\n[ours]\npath = "
	    "%s/lib/pkisn-openssl.so\nlist = %s\n",
	    getenv("BUILD"), list_path.text);
	must_work(pkisn_file_write(path.text, pkisn_buf_span(&text), PKISN_OUTPUT_REPLACE, &err),
	    &err);
	must(CONF_modules_load_file(path.text, NULL, 0) == 1 && unlink(path.text) == 0);
	pkisn_buf_free(&text);
}

/* The error is X509_V_OK only if the chain passed. */
static int
verify(const pkisn_cert *leaf, X509_STORE_CTX_verify_cb callback, int *result)
{
	X509_STORE *store = X509_STORE_new();
	X509_STORE_CTX *ctx = X509_STORE_CTX_new();
	int error = X509_V_ERR_OUT_OF_MEM, passed = 0;

	if (store != NULL && ctx != NULL && X509_STORE_add_cert(store, s.ca.at[0]->x509) &&
	    X509_STORE_add_cert(store, s.ca.at[1]->x509) &&
	    X509_STORE_CTX_init(ctx, store, leaf->x509, NULL)) {
		X509_STORE_CTX_set_time(ctx, 0, T0 + 30);
		if (callback != NULL)
			X509_STORE_CTX_set_verify_cb(ctx, callback);
		passed = X509_verify_cert(ctx);
		error = X509_STORE_CTX_get_error(ctx);
	}
	must(passed > 0 || error != X509_V_OK);
	if (result != NULL)
		*result = passed;
	X509_STORE_CTX_free(ctx);
	X509_STORE_free(store);
	return error;
}

TEST(a_new_list_counts_at_once)
{
	install(pkisn_buf_span(&before));
	assert_int_equal(verify(forged, NULL, NULL), X509_V_OK);
	install(pkisn_buf_span(&after));
	assert_int_equal(verify(forged, NULL, NULL), X509_V_ERR_CERT_REVOKED);
	assert_int_equal(verify(s.chain.at[0], NULL, NULL), X509_V_OK);
	assert_int_equal(verify(s.other.at[0], NULL, NULL), X509_V_ERR_CERT_REVOKED);
	assert_int_equal(verify(s.ca.at[0], NULL, NULL), X509_V_ERR_CERT_REVOKED);
	assert_int_equal(unlink(list_path.text), 0);
	assert_int_equal(verify(s.chain.at[0], NULL, NULL), X509_V_ERR_APPLICATION_VERIFICATION);
}

static int refusals, successes;

static int
go_on_regardless(int ok, X509_STORE_CTX *ctx)
{
	if (!ok) {
		assert_ptr_equal(X509_STORE_CTX_get_current_cert(ctx), forged->x509);
		assert_int_equal(X509_STORE_CTX_get_error_depth(ctx), 0);
		assert_int_equal(successes, 0);
	}
	++*(ok ? &successes : &refusals);
	return 1;
}

static int
refuse_all(int ok, X509_STORE_CTX *ctx)
{
	(void)ok;
	X509_STORE_CTX_set_error(ctx, X509_V_ERR_CERT_REJECTED);
	return 0;
}

TEST(the_programs_callback_has_the_last_word_and_hears_once)
{
	int result;

	install(pkisn_buf_span(&after));
	load_module();
	assert_int_equal(verify(forged, go_on_regardless, &result), X509_V_ERR_CERT_REVOKED);
	assert_int_equal(result, 1);
	assert_int_equal(refusals, 1);
	assert_int_equal(successes, 3);
	assert_int_equal(verify(s.chain.at[0], refuse_all, NULL), X509_V_ERR_CERT_REJECTED);
}

TEST(any_flipped_bit_and_any_cut_is_damage)
{
	for (size_t i = 0; i < after.len; i++) {
		uint8_t bit = (uint8_t)(1U << i % 8);

		after.data[i] ^= bit;
		install(pkisn_buf_span(&after));
		after.data[i] ^= bit;
		assert_int_equal(verify(s.chain.at[0], NULL, NULL),
		    X509_V_ERR_APPLICATION_VERIFICATION);
		install((pkisn_span){after.data, i});
		assert_int_equal(verify(s.chain.at[0], NULL, NULL),
		    X509_V_ERR_APPLICATION_VERIFICATION);
	}
}

TEST(a_large_list_never_answers_from_a_damaged_bucket)
{
	pkisn_module_list_draft draft = {0};
	pkisn_module_list list = {0};
	pkisn_buf file = {0};
	size_t failures = 0;

	for (uint32_t i = 0; i < 5000; i++)
		pkisn_module_list_add(&draft, pkisn_sha256((pkisn_span){(uint8_t *)&i, sizeof(i)}),
		    pkisn_span_of("x"));
	assert_works(pkisn_module_list_encode(&draft, T0, T0, &file, &err), err);
	file.data[file.len - 3] ^= 1;
	assert_works(pkisn_module_list_from(&list, pkisn_buf_span(&file), &err), err);
	for (uint32_t i = 0; i < 6000; i++) {
		pkisn_hash name = pkisn_sha256((pkisn_span){(uint8_t *)&i, sizeof(i)});
		pkisn_reader records;

		if (pkisn_module_list_find(&list, &name, &records, &err))
			assert_int_equal(records.rest.len > 0, i < 5000);
		else
			failures++;
	}
	assert_in_range(failures, 1, 60);
	assert_fails(pkisn_module_list_check(&list, &(uint64_t){0}, &err), err, PKISN_INPUT,
	    "damaged");
	pkisn_module_list_free(&list);
	pkisn_buf_free(&draft.records);
	pkisn_buf_free(&file);
}

static atomic_int running;

static void *
verify_often(void *arg)
{
	for (int i = 0; i < 200; i++)
		must(verify(s.chain.at[0], NULL, NULL) == X509_V_OK &&
		    verify(s.other.at[0], NULL, NULL) == X509_V_ERR_CERT_REVOKED);
	running--;
	return arg;
}

TEST(threads_verify_while_the_list_is_replaced)
{
	pthread_t threads[4];

	install(pkisn_buf_span(&after));
	running = PKISN_COUNT(threads);
	for (size_t i = 0; i < PKISN_COUNT(threads); i++)
		assert_int_equal(pthread_create(&threads[i], NULL, verify_often, NULL), 0);
	for (size_t i = 0; running > 0; i++)
		install(pkisn_buf_span(i % 2 == 0 ? &before : &after));
	for (size_t i = 0; i < PKISN_COUNT(threads); i++)
		assert_int_equal(pthread_join(threads[i], NULL), 0);
}

/* A child that hangs is ended by its alarm. */
static pid_t
fork_and_verify(const pkisn_buf *new_list, int wanted)
{
	pid_t child = fork();

	if (child != 0)
		return child;
	alarm(20);
	if (new_list != NULL)
		install(pkisn_buf_span(new_list));
	_exit(verify(s.chain.at[0], NULL, NULL) != X509_V_OK ||
	    verify(forged, NULL, NULL) != wanted);
}

static int
status_of(pid_t child)
{
	int status;

	must(child > 0 && waitpid(child, &status, 0) == child);
	return status;
}

TEST(a_child_and_its_parent_each_follow_the_list)
{
	install(pkisn_buf_span(&before));
	assert_int_equal(verify(forged, NULL, NULL), X509_V_OK);
	assert_int_equal(status_of(fork_and_verify(NULL, X509_V_OK)), 0);
	assert_int_equal(status_of(fork_and_verify(&after, X509_V_ERR_CERT_REVOKED)), 0);
	assert_int_equal(verify(forged, NULL, NULL), X509_V_ERR_CERT_REVOKED);
}

static sem_t in_module, forked;

static void
linger(int signal_number)
{
	(void)signal_number;
	sem_post(&in_module);
	sleep(1);
}

/* OpenSSL's own locks do not outlast a fork, so the thread keeps out of it until then. */
static int
await_fork(int ok, X509_STORE_CTX *ctx)
{
	(void)ctx;
	must(ok || sem_wait(&forked) == 0);
	return ok;
}

static void *
be_refused(void *leaf)
{
	must(verify(leaf, await_fork, NULL) == X509_V_ERR_CERT_REVOKED);
	return NULL;
}

/* The module tells of a refusal while it holds its lock. A broken pipe keeps a thread there. */
TEST(a_child_verifies_although_a_thread_was_in_the_module_at_the_fork)
{
	pkisn_cert *leaf = sample_leaf(&s, "untold.example", T0 + SAMPLE_LIFE);
	int own_stderr = dup(STDERR_FILENO), ends[2], waited;
	pthread_t thread;
	pid_t child;

	install(pkisn_buf_span(&after));
	must(sem_init(&in_module, 0, 0) == 0 && sem_init(&forked, 0, 0) == 0 &&
	    signal(SIGPIPE, linger) != SIG_ERR && pipe(ends) == 0 && close(ends[0]) == 0 &&
	    dup2(ends[1], STDERR_FILENO) >= 0 && close(ends[1]) == 0 &&
	    pthread_create(&thread, NULL, be_refused, leaf) == 0);
	waited = sem_timedwait(&in_module, &(struct timespec){.tv_sec = pkisn_time_now() + 60});
	must(dup2(own_stderr, STDERR_FILENO) >= 0 && close(own_stderr) == 0);
	child = fork_and_verify(NULL, X509_V_ERR_CERT_REVOKED);
	must(sem_post(&forked) == 0 && pthread_join(thread, NULL) == 0 &&
	    signal(SIGPIPE, SIG_DFL) != SIG_ERR);
	pkisn_cert_free(leaf);
	assert_int_equal(status_of(child), 0);
	assert_int_equal(waited, 0);
	assert_int_equal(verify(s.chain.at[0], NULL, NULL), X509_V_OK);
}

static void
never_passes(void *leaf)
{
	int result;

	install(pkisn_buf_span(&after));
	verify(leaf, NULL, &result);
	assert_true(result <= 0);
}

TEST(no_lack_of_memory_lets_a_forgery_or_a_revoked_leaf_pass)
{
	assert_true(allocation_fail_each(never_passes, forged) > 50);
	assert_true(allocation_fail_each(never_passes, s.other.at[0]) > 50);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {T(a_new_list_counts_at_once),
	    T(the_programs_callback_has_the_last_word_and_hears_once),
	    T(any_flipped_bit_and_any_cut_is_damage),
	    T(a_large_list_never_answers_from_a_damaged_bucket),
	    T(threads_verify_while_the_list_is_replaced),
	    T(a_child_and_its_parent_each_follow_the_list),
	    T(a_child_verifies_although_a_thread_was_in_the_module_at_the_fork),
	    T(no_lack_of_memory_lets_a_forgery_or_a_revoked_leaf_pass)};
	int failed;

	allocation_begin();
	must(getenv("BUILD") != NULL && mkdtemp(folder) != NULL);
	list_path = pkisn_file_in(folder, "list");
	sample_begin(&s);
	forged = sample_leaf(&s, "forged.example", T0 + SAMPLE_LIFE);
	must_work(sample_revoke(&s, &s.other, &s.ca_key, PKISN_BY_ISSUER, 0, NULL, &err), &err);
	build_list(&before);
	must_work(sample_revoke(&s, &s.ca, &s.revocation_key, PKISN_BY_REVOCATION_KEY, T0 + 25,
	              NULL, &err),
	    &err);
	build_list(&after);
	load_module();
	failed = cmocka_run_group_tests(tests, NULL, NULL);
	pkisn_buf_free(&before);
	pkisn_buf_free(&after);
	pkisn_cert_free(forged);
	sample_end(&s);
	return failed + (unlink(list_path.text) != 0 || rmdir(folder) != 0);
}
