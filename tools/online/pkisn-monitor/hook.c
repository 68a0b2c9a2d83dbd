#include <sys/mman.h>
#include <unistd.h>

#include "tools/common/process.h"
#include "tools/online/pkisn-monitor/parts.h"

bool
run_hook(const char *program, const json_t *event, int seconds, pkisn_error *err)
{
	int input = memfd_create("event", MFD_CLOEXEC);
	pid_t pid = 0;
	bool ok = (input >= 0 && json_dumpfd(event, input, JSON_COMPACT) == 0 &&
	              write(input, "\n", 1) == 1 && lseek(input, 0, SEEK_SET) == 0) ||
	    pkisn_fail_errno(err, PKISN_SYSTEM, program, "run the hook");

	ok = ok && process_spawn((const char *[]){program, NULL}, input, &pid, err);
	if (input >= 0)
		close(input);
	return ok &&
	    (process_await(pid, seconds) == 0 ||
	        pkisn_fail(err, PKISN_SYSTEM,
	            "the hook %s failed, or took more than %d seconds; the event will be given "
	            "again",
	            program, seconds));
}
