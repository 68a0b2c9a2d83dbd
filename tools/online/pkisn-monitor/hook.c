#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/time.h"
#include "tools/common/process.h"
#include "tools/online/pkisn-monitor/parts.h"

#define TIMEOUT_MS 30000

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
	              write(input, "\n", 1) == 1 && lseek(input, 0, SEEK_SET) == 0) ||
	    pkisn_fail_errno(err, PKISN_SYSTEM, program, "run the hook");

	ok = ok && process_spawn((const char *[]){program, NULL}, input, &pid, err);
	if (input >= 0)
		close(input);
	return ok && await(program, pid, err);
}
