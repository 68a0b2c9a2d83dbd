#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/time.h"
#include "tools/online/pkisn-monitor/parts.h"

#define TIMEOUT_MS 30000

/* Its output goes to our standard error, so that standard output stays JSON. */
static int
spawn(const char *program, int input, pid_t *pid)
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
		result = posix_spawnp(pid, program, &actions, &attributes,
		    (char *[]){(char *)program, NULL}, environ);
	posix_spawnattr_destroy(&attributes);
	posix_spawn_file_actions_destroy(&actions);
	return result;
}

static bool
await(const char *program, pid_t pid, pkisn_error *err)
{
	int64_t until = pkisn_time_steady_ms() + TIMEOUT_MS;
	int status = -1;

	while (waitpid(pid, &status, WNOHANG) == 0) {
		if (pkisn_time_steady_ms() > until)
			kill(pid, SIGKILL);
		pkisn_sleep_ms(1);
	}
	return status == 0 ||
	    pkisn_fail(err, PKISN_SYSTEM,
	        "the hook %s failed, or took more than %d seconds; the event will be given again",
	        program, TIMEOUT_MS / 1000);
}

bool
run_hook(const char *program, const json_t *event, pkisn_error *err)
{
	int input = memfd_create("event", MFD_CLOEXEC);
	pid_t pid = 0;
	bool ok = (input >= 0 && json_dumpfd(event, input, JSON_COMPACT) == 0 &&
	              write(input, "\n", 1) == 1 && lseek(input, 0, SEEK_SET) == 0 &&
	              (errno = spawn(program, input, &pid)) == 0) ||
	    pkisn_fail_errno(err, PKISN_SYSTEM, program, "run the hook");

	if (input >= 0)
		close(input);
	return ok && await(program, pid, err);
}
