#include <stdio.h>
#include <syslog.h>
#include <unistd.h>

#include "base/time.h"
#include "tools/hosts/openssl/parts.h"

#define QUIET_MS 60000

static bool
is_repeat(const pkisn_error *why)
{
	static struct {
		pkisn_hash words;
		int64_t until;
	} said[64];
	pkisn_hash words = pkisn_sha256(pkisn_span_of(why->message));
	size_t slot = words.bytes[0] % PKISN_COUNT(said);
	int64_t now = pkisn_time_steady_ms();
	bool repeat;

	if (!(repeat = pkisn_hash_equal(&said[slot].words, &words) && now < said[slot].until)) {
		said[slot].words = words;
		said[slot].until = now + QUIET_MS;
	}
	return repeat;
}

/* Below inetd, standard error is the peer's connection. Below systemd, syslog goes to the same
 * place. */
static bool
is_network_or_journal(int fd)
{
	struct stat st;

	return fstat(fd, &st) != 0 || S_ISSOCK(st.st_mode);
}

void
notice(const char *outcome, const pkisn_error *why)
{
	if (is_repeat(why))
		return;
	syslog(LOG_AUTHPRIV | LOG_WARNING, "pkisn-openssl: %s: %s", outcome, why->message);
	if (!is_network_or_journal(STDERR_FILENO))
		dprintf(STDERR_FILENO, "pkisn-openssl: %s: %s\n", outcome, why->message);
}
