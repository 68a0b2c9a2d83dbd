#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/output.h"
#include "base/text.h"

#define REHEARSAL_BYTES 16384
#define LINKS_MAX 40

static const char *
folder_of(const char *path, char scratch[PATH_MAX])
{
	snprintf(scratch, PATH_MAX, "%s", path);
	return dirname(scratch);
}

bool
pkisn_folder_sync(const char *path, pkisn_error *err)
{
	char scratch[PATH_MAX];
	int fd = open(folder_of(path, scratch), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	/* EINVAL: this file system has no way to sync a folder. */
	bool ok = (fd >= 0 && (fsync(fd) == 0 || errno == EINVAL)) ||
	    pkisn_fail_errno(err, PKISN_SYSTEM, path, "sync its folder");

	if (fd >= 0)
		close(fd);
	return ok;
}

bool
pkisn_folder_make(const char *path, unsigned flags, pkisn_error *err)
{
	if (mkdir(path, flags & PKISN_OUTPUT_PRIVATE ? 0700 : 0777) == 0)
		return pkisn_folder_sync(path, err);
	return errno == EEXIST || pkisn_fail_errno(err, PKISN_SYSTEM, path, "make the folder");
}

bool
pkisn_fd_write(int fd, const char *path, pkisn_span data, pkisn_error *err)
{
	for (size_t done = 0; done < data.len;) {
		ssize_t len = write(fd, data.data + done, data.len - done);

		if (len < 0 && errno != EINTR)
			return pkisn_fail_errno(err, PKISN_SYSTEM, path, "write");
		done += len > 0 ? (size_t)len : 0;
	}
	return true;
}

pkisn_filename
pkisn_file_in(const char *folder, const char *name)
{
	pkisn_filename path;

	if (snprintf(path.text, sizeof(path.text), "%s/%s", folder, name) >= (int)sizeof(path.text))
		path.text[0] = '\0';
	return path;
}

bool
pkisn_folder_lock(const char *folder, int *fd, pkisn_error *err)
{
	if ((*fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) < 0)
		return pkisn_fail_errno(err, PKISN_INPUT, folder, "open");
	if (flock(*fd, LOCK_EX | LOCK_NB) == 0)
		return true;
	return errno == EWOULDBLOCK
	    ? pkisn_fail(err, PKISN_REFUSED,
	          "%s: is in use by another process; stop that one first", folder)
	    : pkisn_fail_errno(err, PKISN_SYSTEM, folder, "lock");
}

bool
pkisn_file_exists(const char *path)
{
	struct stat st;

	return lstat(path, &st) == 0;
}

static bool
refuse_overwrite(const char *path, pkisn_error *err)
{
	return pkisn_fail(err, PKISN_SYSTEM,
	    "%s: already exists and will not be overwritten; choose another name", path);
}

/* A draft's writer holds a lock on it, so one that can be locked was left by a killed process. */
static void
remove_abandoned(const char *draft)
{
	int fd = open(draft, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);

	if (fd < 0)
		return;
	if (flock(fd, LOCK_EX | LOCK_NB) == 0)
		unlink(draft);
	close(fd);
}

/* Clears away an old draft, and opens a new one unless the output is open already. */
static bool
open_draft(pkisn_output *out, mode_t mode, pkisn_error *err)
{
	const char *slash = strrchr(out->path, '/'), *name = slash ? slash + 1 : out->path;
	pkisn_buf draft = {0};
	bool ok;

	pkisn_put_format(&draft, "%.*s.%.200s.partial", (int)(name - out->path), out->path, name);
	if ((ok = pkisn_buf_ok(&draft, err)))
		remove_abandoned(pkisn_buf_text(&draft));
	if (ok && out->fd < 0) {
		out->fd = open(pkisn_buf_text(&draft),
		    O_WRONLY | O_CREAT | O_EXCL | O_NOFOLLOW | O_CLOEXEC, mode);
		if (out->fd >= 0) {
			flock(out->fd, LOCK_EX | LOCK_NB);
			out->draft = draft;
			return true;
		}
		ok = pkisn_fail_errno(err, PKISN_SYSTEM, out->path, "create");
	}
	pkisn_buf_free(&draft);
	return ok;
}

bool
pkisn_file_check_replaceable(const char *path, pkisn_error *err)
{
	struct stat st;

	return stat(path, &st) != 0 || S_ISREG(st.st_mode) ||
	    pkisn_fail(err, PKISN_SYSTEM, "%s: is not a regular file, and will not be replaced",
	        path);
}

static bool
follow_link(pkisn_output *out, const struct stat *link, pkisn_error *err)
{
	char text[PATH_MAX], scratch[PATH_MAX];
	ssize_t len = readlink(out->path, text, sizeof(text) - 1);
	const char *folder = folder_of(out->path, scratch);
	struct stat target;

	if (len <= 0)
		return pkisn_fail_errno(err, PKISN_SYSTEM, out->path, "follow the link");
	if (link->st_uid != geteuid() && link->st_uid != 0 &&
	    (stat(out->path, &target) != 0 || target.st_uid != link->st_uid))
		return pkisn_fail(err, PKISN_SYSTEM,
		    "%s: is another user's link to a file that is not theirs, and is not followed",
		    out->path);
	pkisn_buf_truncate(&out->target, 0);
	if (text[0] != '/')
		pkisn_put_format(&out->target, "%s/", folder);
	pkisn_put(&out->target, text, (size_t)len);
	out->path = pkisn_buf_text(&out->target);
	return pkisn_buf_ok(&out->target, err);
}

/* Whether someone who could read the old file could not read one with our owner and group. */
static bool
would_lose_readers(const struct stat *old, const struct stat *made)
{
	return !(old->st_mode & S_IROTH) &&
	    (made->st_uid != old->st_uid ||
	        (made->st_gid != old->st_gid && (old->st_mode & S_IRGRP)));
}

static bool
keep_access(const pkisn_output *out, const struct stat *old, pkisn_error *err)
{
	mode_t mode = old->st_mode & ACCESSPERMS;
	struct stat made;

	return (fstat(out->fd, &made) == 0 &&
	           ((made.st_uid == old->st_uid && made.st_gid == old->st_gid) ||
	               fchown(out->fd, old->st_uid, old->st_gid) == 0 ||
	               !would_lose_readers(old, &made)) &&
	           ((out->flags & PKISN_OUTPUT_PRIVATE) || (made.st_mode & ACCESSPERMS) == mode ||
	               fchmod(out->fd, mode) == 0)) ||
	    pkisn_fail_errno(err, PKISN_SYSTEM, out->path, "keep its owner and mode");
}

static bool
open_replacement(pkisn_output *out, mode_t mode, pkisn_error *err)
{
	struct stat old;

	for (unsigned links = 0; lstat(out->path, &old) == 0; links++) {
		if (!S_ISLNK(old.st_mode))
			return pkisn_file_check_replaceable(out->path, err) &&
			    open_draft(out, 0600, err) && keep_access(out, &old, err);
		if (links == LINKS_MAX)
			return pkisn_fail(err, PKISN_SYSTEM, "%s: too many symbolic links",
			    out->path);
		if (!follow_link(out, &old, err))
			return false;
	}
	return open_draft(out, mode, err);
}

bool
pkisn_output_open(pkisn_output *out, const char *path, unsigned flags, pkisn_error *err)
{
	mode_t mode = flags & PKISN_OUTPUT_PRIVATE ? 0600 : 0666;
	char scratch[PATH_MAX];
	bool ok;

	*out = (pkisn_output){.path = path, .flags = flags, .fd = -1};
	if (!(flags & PKISN_OUTPUT_REPLACE)) {
		if (pkisn_file_exists(path))
			return refuse_overwrite(path, err);
		if (errno != ENOENT || path[0] == '\0' || path[strlen(path) - 1] == '/')
			return pkisn_fail_errno(err, PKISN_SYSTEM, path, "create");
		/* A file with no name vanishes if we are killed. FAT and NFS have none. */
		if (pkisn_file_exists("/proc/self/fd"))
			out->fd =
			    open(folder_of(path, scratch), O_TMPFILE | O_WRONLY | O_CLOEXEC, mode);
	}
	ok = (flags & PKISN_OUTPUT_REPLACE ? open_replacement : open_draft)(out, mode, err);
	out->open = out->fd >= 0;
	return ok;
}

bool
pkisn_output_write(pkisn_output *out, pkisn_span data, pkisn_error *err)
{
	return pkisn_fd_write(out->fd, out->path, data, err);
}

/* Names a draft without replacing anything, by the best means that the file system has. */
static int
rename_exclusive(const char *draft, const char *path)
{
	if (renameat2(AT_FDCWD, draft, AT_FDCWD, path, RENAME_NOREPLACE) == 0)
		return 0;
	if (errno != EINVAL && errno != ENOSYS)
		return -1;
	if (link(draft, path) == 0) {
		unlink(draft);
		return 0;
	}
	if (errno != EPERM && errno != ENOSYS && errno != EOPNOTSUPP)
		return -1;
	if (!pkisn_file_exists(path))
		return rename(draft, path);
	errno = EEXIST;
	return -1;
}

bool
pkisn_file_rename(const char *from, const char *to, pkisn_error *err)
{
	if (rename_exclusive(from, to) != 0)
		return errno == EEXIST ? refuse_overwrite(to, err)
		                       : pkisn_fail_errno(err, PKISN_SYSTEM, to, "create");
	return pkisn_folder_sync(to, err);
}

bool
pkisn_file_remove(const char *path, pkisn_error *err)
{
	return unlink(path) == 0 || errno == ENOENT ||
	    pkisn_fail_errno(err, PKISN_SYSTEM, path, "remove");
}

static int
give_name(const pkisn_output *out)
{
	char self[40];

	if (out->flags & PKISN_OUTPUT_REPLACE)
		return rename(pkisn_buf_text(&out->draft), out->path);
	if (out->draft.len > 0)
		return rename_exclusive(pkisn_buf_text(&out->draft), out->path);
	snprintf(self, sizeof(self), "/proc/self/fd/%d", out->fd);
	return linkat(AT_FDCWD, self, AT_FDCWD, out->path, AT_SYMLINK_FOLLOW);
}

bool
pkisn_output_commit(pkisn_output *out, pkisn_error *err)
{
	if (fsync(out->fd) != 0)
		return pkisn_fail_errno(err, PKISN_SYSTEM, out->path, "write");
	if (give_name(out) != 0)
		return errno == EEXIST ? refuse_overwrite(out->path, err)
		                       : pkisn_fail_errno(err, PKISN_SYSTEM, out->path, "create");
	pkisn_buf_free(&out->draft);
	if (pkisn_folder_sync(out->path, err))
		return true;
	if (!(out->flags & PKISN_OUTPUT_REPLACE))
		unlink(out->path);
	return false;
}

void
pkisn_output_close(pkisn_output *out)
{
	if (out->draft.len > 0)
		unlink(pkisn_buf_text(&out->draft));
	pkisn_buf_free(&out->draft);
	pkisn_buf_free(&out->target);
	if (out->open)
		close(out->fd);
	out->open = false;
}

bool
pkisn_file_write(const char *path, pkisn_span data, unsigned flags, pkisn_error *err)
{
	pkisn_output out;
	bool ok = pkisn_output_open(&out, path, flags, err) &&
	    pkisn_output_write(&out, data, err) && pkisn_output_commit(&out, err);

	pkisn_output_close(&out);
	return ok;
}

bool
pkisn_file_write_pem(const char *path, const char *label, const pkisn_buf *data, unsigned flags,
    pkisn_error *err)
{
	pkisn_buf pem = {.secret = data->secret};
	bool ok;

	pkisn_put_pem(&pem, label, pkisn_buf_span(data));
	ok = pkisn_buf_ok(data, err) && pkisn_buf_ok(&pem, err) &&
	    pkisn_file_write(path, pkisn_buf_span(&pem), flags, err);
	pkisn_buf_free(&pem);
	return ok;
}

static bool
has_room(const pkisn_output *out, uint64_t size, pkisn_error *err)
{
	struct statvfs fs;

	/* A file system that reports no size is given the benefit of the doubt. */
	if (fstatvfs(out->fd, &fs) != 0 || fs.f_blocks == 0 ||
	    (uint64_t)fs.f_bfree * fs.f_frsize >= size)
		return true;
	return pkisn_fail(err, PKISN_SYSTEM,
	    "%s: no space for about %" PRIu64 " bytes; free some space or use other media",
	    out->path, size);
}

bool
pkisn_file_check_writable(const char *path, uint64_t size, pkisn_error *err)
{
	static const uint8_t zeros[REHEARSAL_BYTES];
	pkisn_span sample = {zeros, size < sizeof(zeros) ? (size_t)size : sizeof(zeros)};
	pkisn_output out;
	bool ok = pkisn_output_open(&out, path, 0, err) && has_room(&out, size, err) &&
	    pkisn_output_write(&out, sample, err);

	pkisn_output_close(&out);
	return ok;
}
