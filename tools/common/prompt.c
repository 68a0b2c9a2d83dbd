#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include <openssl/crypto.h>

#include "base/input.h"
#include "base/time.h"
#include "tools/common/process.h"
#include "tools/common/prompt.h"

#define QUIET_SECONDS 5 /* between lines of progress in a log file */
#define LONG_WORK 1000  /* items */

bool
prompt_possible(void)
{
	return isatty(STDIN_FILENO) == 1;
}

void
prompt_show(const char *text)
{
	FILE *terminal =
	    prompt_possible() && !isatty(STDERR_FILENO) ? fopen("/dev/tty", "we") : NULL;

	fputs(text, terminal != NULL ? terminal : stderr);
	if (terminal != NULL)
		fclose(terminal);
}

/* Reads straight into the buffer, so that stdio keeps no copy. */
static bool
read_line(pkisn_buf *out, pkisn_error *err)
{
	for (;;) {
		uint8_t *to = pkisn_buf_extend(out, 1);
		ssize_t len;
		bool ended;

		if (to == NULL)
			return pkisn_fail_memory(err);
		do {
			if (!process_may_continue(err))
				return false;
		} while ((len = read(STDIN_FILENO, to, 1)) < 0 && errno == EINTR);
		if (len <= 0)
			return pkisn_fail(err, PKISN_REFUSED,
			    "no answer was given; nothing was done");
		ended = *to == '\n';
		if (ended || out->len > PKISN_PASSWORD_MAX) {
			pkisn_buf_truncate(out, out->len - 1);
			return ended ||
			    pkisn_fail(err, PKISN_INPUT, "the answer is longer than %d bytes",
			        PKISN_PASSWORD_MAX);
		}
	}
}

bool
prompt_secret(const char *what, const char *whose, pkisn_buf *out, pkisn_error *err)
{
	char name[256], question[320];
	struct termios usual, quiet;
	bool ok;

	if (tcgetattr(STDIN_FILENO, &usual) != 0)
		return pkisn_fail_errno(err, PKISN_SYSTEM, "the terminal", "turn echo off");
	quiet = usual;
	quiet.c_lflag &= ~(tcflag_t)ECHO;
	if (tcsetattr(STDIN_FILENO, TCSANOW, &quiet) != 0)
		return pkisn_fail_errno(err, PKISN_SYSTEM, "the terminal", "turn echo off");
	pkisn_text_escape(name, sizeof(name), pkisn_span_of(whose));
	snprintf(question, sizeof(question), "%s for %s: ", what, name);
	prompt_show(question);
	ok = read_line(out, err);
	tcsetattr(STDIN_FILENO, TCSANOW, &usual);
	prompt_show("\n");
	return ok;
}

static bool
is_word(const char *answer, const char *word)
{
	answer += strspn(answer, " \t");
	return OPENSSL_strncasecmp(answer, word, strlen(word)) == 0 &&
	    answer[strlen(word) + strspn(answer + strlen(word), " \t\r")] == '\0';
}

bool
prompt_word(const char *word, pkisn_error *err)
{
	pkisn_buf answer = PKISN_SECRET; /* people type their PIN here by mistake */
	char question[128];
	bool ok;

	snprintf(question, sizeof(question),
	    "\nType \"%s\" to go on, or anything else to stop: ", word);
	prompt_show(question);
	ok = read_line(&answer, err) &&
	    (is_word(pkisn_buf_text(&answer), word) ||
	        pkisn_fail(err, PKISN_REFUSED, "not confirmed; nothing was done"));
	pkisn_buf_free(&answer);
	return ok;
}

void
progress_show(progress *p, const char *doing, size_t done, size_t total)
{
	int64_t now = pkisn_time_now();
	bool terminal, last = done == total && (p->shown || total >= LONG_WORK);

	p->last = p->last != 0 ? p->last : now;
	if (!last && now == p->last)
		return;
	terminal = isatty(STDERR_FILENO) == 1;
	if (!last && !terminal && now - p->last < QUIET_SECONDS)
		return;
	fprintf(stderr, "%s%s %zu", terminal ? "\r" : "", doing, done);
	if (total > 0)
		fprintf(stderr, " of %zu", total);
	fputs(terminal ? "" : "\n", stderr);
	*p = (progress){now, true};
}

void
progress_end(progress *p)
{
	if (p->shown && isatty(STDERR_FILENO))
		fputs("\n", stderr);
	*p = (progress){0};
}
