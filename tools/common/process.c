#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <openssl/crypto.h>
#include <seccomp.h>
#include <sodium.h>

#include "base/time.h"
#include "tools/common/process.h"

#define SECURE_HEAP_SIZE (1 << 20)
#define SECURE_HEAP_UNIT 32

static atomic_bool interrupted;

/* Or a file opened later could become standard output, and be written to. */
static bool
fill_standard_descriptors(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDWR) != fd)
			return false;
	return true;
}

bool
process_harden(pkisn_error *err)
{
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	if (!fill_standard_descriptors() || setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}) != 0 ||
	    prctl(PR_SET_DUMPABLE, 0, 0, 0, 0) != 0)
		return pkisn_fail_errno(err, PKISN_SYSTEM, "this process", "turn core dumps off");
	if (sodium_init() < 0 || CRYPTO_secure_malloc_init(SECURE_HEAP_SIZE, SECURE_HEAP_UNIT) == 0)
		return pkisn_fail(err, PKISN_SYSTEM, "cannot set up guarded memory");
	return true;
}

bool
process_deny_network(pkisn_error *err)
{
	scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ALLOW);
	/* io_uring can open sockets without calling socket(2). */
	bool ok = filter != NULL &&
	    seccomp_rule_add(filter, SCMP_ACT_ERRNO(EACCES), SCMP_SYS(socket), 1,
	        SCMP_A0(SCMP_CMP_NE, AF_UNIX, 0)) == 0 &&
	    seccomp_rule_add(filter, SCMP_ACT_ERRNO(ENOSYS), SCMP_SYS(io_uring_setup), 0) == 0 &&
	    seccomp_load(filter) == 0;

	seccomp_release(filter);
	return ok ||
	    pkisn_fail(err, PKISN_SYSTEM,
	        "this kernel cannot deny the program the network (seccomp); give --allow-network "
	        "to go on without that");
}

static void
note_signal(int number)
{
	(void)number;
	interrupted = true;
}

void
process_catch_signals(void)
{
	static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
	struct sigaction action = {.sa_handler = note_signal, .sa_flags = (int)SA_RESETHAND}, old;

	for (size_t i = 0; i < PKISN_COUNT(numbers); i++)
		if (numbers[i] != SIGHUP ||
		    (sigaction(SIGHUP, NULL, &old) == 0 && old.sa_handler != SIG_IGN)) /* nohup */
			sigaction(numbers[i], &action, NULL);
}

bool
process_interrupted(void)
{
	return interrupted;
}

bool
process_may_continue(pkisn_error *err)
{
	return !interrupted ||
	    pkisn_fail(err, PKISN_REFUSED, "interrupted before the work was done");
}

bool
process_spawn(const char *const *argv, int input, pid_t *pid, pkisn_error *err)
{
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	sigset_t ignored_here;
	int result;

	sigemptyset(&ignored_here);
	sigaddset(&ignored_here, SIGPIPE);
	sigaddset(&ignored_here, SIGXFSZ);
	posix_spawn_file_actions_init(&actions);
	posix_spawnattr_init(&attributes);
	if ((result = posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO)) == 0 &&
	    (result = posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO)) ==
	        0 &&
	    (result = posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1)) == 0 &&
	    (result = posix_spawnattr_setsigdefault(&attributes, &ignored_here)) == 0 &&
	    (result = posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF)) == 0)
		result =
		    posix_spawnp(pid, argv[0], &actions, &attributes, (char *const *)argv, environ);
	posix_spawnattr_destroy(&attributes);
	posix_spawn_file_actions_destroy(&actions);
	errno = result;
	return result == 0 || pkisn_fail_errno(err, PKISN_SYSTEM, argv[0], "run");
}

int
process_await(pid_t pid, int seconds)
{
	int64_t until = pkisn_time_steady_ms() + seconds * INT64_C(1000);
	int status = -1;

	while (waitpid(pid, &status, WNOHANG) == 0) {
		if (pkisn_time_steady_ms() > until)
			kill(pid, SIGKILL);
		pkisn_sleep_ms(1);
	}
	return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}
