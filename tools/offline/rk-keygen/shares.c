#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "base/output.h"
#include "base/time.h"
#include "tools/common/prompt.h"
#include "tools/offline/rk-keygen/printer.h"
#include "tools/offline/rk-keygen/shares.h"

#define PAGE_SIZE_GUESS 4096

typedef struct {
	char text[PATH_MAX + 32];
} share_path;

static share_path
path_of(const share_files *files, unsigned number)
{
	share_path path;

	snprintf(path.text, sizeof(path.text), "%.*s/share-%u.txt", PATH_MAX, files->folder,
	    number);
	return path;
}

static bool
read_quorum(const char *text, pkisn_backup *out)
{
	size_t slash = strcspn(text, "/");
	uint64_t threshold, total;

	if (text[slash] != '/' ||
	    !pkisn_text_number((pkisn_span){(const uint8_t *)text, slash}, PKISN_SHARES_MAX,
	        &threshold) ||
	    !pkisn_text_number(pkisn_span_of(text + slash + 1), PKISN_SHARES_MAX, &total))
		return false;
	out->threshold = (unsigned)threshold;
	out->total = (unsigned)total;
	return threshold >= 2 && threshold <= total;
}

static bool
reserve_folder(const share_files *files, ceremony *c, uint64_t size)
{
	pkisn_buf name = {0};
	bool ok;

	pkisn_put_text(&name, files->folder);
	while (name.len > 1 && name.data[name.len - 1] == '/')
		pkisn_buf_truncate(&name, name.len - 1);
	ok =
	    pkisn_buf_ok(&name, &c->tool.error) && ceremony_reserve(c, pkisn_buf_text(&name), size);
	pkisn_buf_free(&name);
	return ok;
}

bool
share_files_plan(share_files *files, ceremony *c, const char *quorum, const hsm_key_order *order)
{
	pkisn_backup *backup = &files->backup;

	*backup = (pkisn_backup){.role = order->role, .algorithm = order->algorithm};
	if (!read_quorum(quorum, backup))
		return tool_misuse(&c->tool,
		    "--backup takes M/N, like 3/5, where 2 <= M <= N <= %d", PKISN_SHARES_MAX);
	if (files->command != NULL)
		return true;
	if ((files->new_folder = access(files->folder, F_OK) != 0))
		return reserve_folder(files, c, (uint64_t)backup->total * PAGE_SIZE_GUESS);
	for (unsigned number = 1; number <= backup->total; number++)
		if (!ceremony_reserve(c, path_of(files, number).text,
		        (uint64_t)backup->total * PAGE_SIZE_GUESS))
			return false;
	return true;
}

static bool
write_page(share_files *files, ceremony *c, const pkisn_share *share)
{
	pkisn_buf page = PKISN_SECRET;
	bool ok;

	pkisn_put_share(&page, share, hsm_wanted_label(c->keys.token), pkisn_time_now());
	ok = ceremony_write(c, path_of(files, share->number).text, &page, PKISN_OUTPUT_PRIVATE);
	files->written += ok;
	pkisn_buf_free(&page);
	return ok;
}

/* Each share takes part in a quorum of the least size. */
static bool
prove_quorums(const pkisn_share *shares, const pkisn_backup *backup, const EVP_PKEY *secret,
    pkisn_error *err)
{
	bool ok = true;

	for (unsigned first = 0; ok && first < backup->total; first++) {
		pkisn_share quorum[PKISN_SHARES_MAX];
		EVP_PKEY *restored = NULL;

		for (unsigned i = 0; i < backup->threshold; i++)
			quorum[i] = shares[(first + i) % backup->total];
		ok = pkisn_backup_restore(quorum, backup->threshold, &restored, err) &&
		    (EVP_PKEY_eq(restored, secret) == 1 ||
		        pkisn_fail(err, PKISN_SYSTEM, "they give another key"));
		EVP_PKEY_free(restored);
	}
	return ok;
}

static bool
read_back(const share_files *files, pkisn_share *shares, const EVP_PKEY *secret, pkisn_error *err)
{
	bool ok = true;

	for (unsigned i = 0; ok && i < files->backup.total; i++) {
		pkisn_hash digest;

		pkisn_share_free(&shares[i]);
		ok = pkisn_share_load(path_of(files, i + 1).text, &shares[i], &digest, err);
		shares[i].path = files->folder;
	}
	if (ok && prove_quorums(shares, &files->backup, secret, err))
		return true;
	err->status = PKISN_SYSTEM;
	return pkisn_fail_in(err,
	    "the shares that were just written do not restore, so the media is faulty");
}

/* Paper cannot be read back, so the pages are proven before any of them is printed. */
static bool
print_all(share_files *files, ceremony *c, pkisn_share *shares, const EVP_PKEY *secret)
{
	pkisn_buf pages[PKISN_SHARES_MAX];
	unsigned total = files->backup.total;
	pkisn_error *err = &c->tool.error;
	bool ok = true;

	for (unsigned i = 0; i < total; i++) {
		pages[i] = PKISN_SECRET;
		pkisn_put_share(&pages[i], &shares[i], hsm_wanted_label(c->keys.token),
		    pkisn_time_now());
		pkisn_share_free(&shares[i]);
		ok = ok && pkisn_buf_ok(&pages[i], err) &&
		    pkisn_share_parse(pkisn_buf_span(&pages[i]), &shares[i], err);
	}
	ok = ok && prove_quorums(shares, &files->backup, secret, err);
	for (unsigned i = 0; i < total; i++) {
		if (ok && !c->yes) {
			char line[64];

			snprintf(line, sizeof(line),
			    "\nThe holder of share %u goes to the printer.", i + 1);
			prompt_show(line);
			ok = prompt_word("print", err);
		}
		files->written += ok;
		ok = ok && printer_send(files->command, pkisn_buf_span(&pages[i]), err);
		pkisn_buf_free(&pages[i]);
	}
	return ok;
}

static bool
write_all(share_files *files, ceremony *c, pkisn_share *shares, const EVP_PKEY *secret)
{
	bool ok = pkisn_folder_make(files->folder, PKISN_OUTPUT_PRIVATE, &c->tool.error);

	for (unsigned i = 0; ok && i < files->backup.total; i++)
		ok = write_page(files, c, &shares[i]);
	return ok && read_back(files, shares, secret, &c->tool.error);
}

bool
share_files_write(share_files *files, ceremony *c, EVP_PKEY **secret)
{
	pkisn_share shares[PKISN_SHARES_MAX] = {0};
	pkisn_error *err = &c->tool.error;
	bool ok = pkisn_backup_create(&files->backup, shares, secret, err);

	report_text(&c->tool.report, "backup", NULL, "%s",
	    pkisn_backup_describe(&files->backup).text);
	ok = ok && (files->command != NULL ? print_all : write_all)(files, c, shares, *secret);
	for (unsigned i = 0; i < files->backup.total; i++)
		pkisn_share_free(&shares[i]);
	return ok;
}

void
share_files_remove(share_files *files, ceremony *c)
{
	if (files->folder == NULL) {
		if (files->written > 0)
			pkisn_error_add(&c->tool.error,
			    "no key was made, so destroy the pages that were printed");
		return;
	}
	for (; files->written > 0; files->written--)
		if (unlink(path_of(files, files->written).text) != 0)
			pkisn_error_add(&c->tool.error, "%s could not be removed; destroy it",
			    path_of(files, files->written).text);
	if (files->new_folder)
		rmdir(files->folder);
	json_object_del(c->tool.report.facts, "outputs");
}
