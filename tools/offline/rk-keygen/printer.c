#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/output.h"
#include "tools/common/process.h"
#include "tools/offline/rk-keygen/printer.h"

static bool
run(const char *command, int input, pkisn_error *err)
{
	int status, unread = 0;
	pid_t pid;

	if (!process_spawn((const char *[]){"/bin/sh", "-c", command, NULL}, input, &pid, err))
		return false;
	while (waitpid(pid, &status, 0) < 0)
		if (errno != EINTR)
			return pkisn_fail_errno(err, PKISN_SYSTEM, command, "wait");
	if (status != 0)
		return pkisn_fail(err, PKISN_SYSTEM, "the command \"%s\" failed", command);
	return (ioctl(input, FIONREAD, &unread) == 0 && unread == 0) ||
	    pkisn_fail(err, PKISN_SYSTEM, "the command \"%s\" did not read the whole page",
	        command);
}

/* A page fits into a pipe, so all of it is there before the command starts. */
bool
printer_send(const char *command, pkisn_span page, pkisn_error *err)
{
	int ends[2];
	bool ok;

	if (pipe2(ends, O_CLOEXEC) != 0)
		return pkisn_fail_errno(err, PKISN_SYSTEM, command, "make a pipe");
	fcntl(ends[1], F_SETFL, O_NONBLOCK);
	ok = pkisn_fd_write(ends[1], command, page, err);
	close(ends[1]);
	ok = ok && run(command, ends[0], err);
	close(ends[0]);
	return ok;
}
