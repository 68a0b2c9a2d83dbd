#!/bin/sh
# Registers certbot's chains, refreshes their staples, and reloads nginx if any has changed.
#
# Install it as /usr/local/sbin/staple-refresh.sh for pkisn-staple.timer, and link to it from
# /etc/letsencrypt/renewal-hooks/deploy/. As certbot's hook it does the renewed chain alone.
# /etc/pkisn/staple.conf must set LOG to the log's URL, and may set the other variables below.
set -u

LOG_KEY=/etc/pkisn/log.vkey
FORMAT=serverinfo
LINEAGES=/etc/letsencrypt/live
STAPLES=/var/lib/pkisn-staple
RELOAD='systemctl reload nginx'
# shellcheck source=/dev/null
. "${PKISN_STAPLE_CONF:-/etc/pkisn/staple.conf}"

refresh() {
	pkisn-submit --log "$LOG" --log-key "$LOG_KEY" "$1/fullchain.pem" >/dev/null &&
		result=$(pkisn-staple --log "$LOG" --log-key "$LOG_KEY" --json --cert "$1/fullchain.pem" \
			--format "$FORMAT" --out "$STAPLES/${1##*/}.$FORMAT") || return
	# The mark outlives a reload that fails, so that the next run tries again.
	case $result in *'"changed":true'*) : >"$STAPLES/.reload" ;; esac
}

mkdir -p "$STAPLES" || exit
if [ -n "${RENEWED_LINEAGE:-}" ]; then set -- "$RENEWED_LINEAGE"; else set -- "$LINEAGES"/*/; fi
failed=0
for lineage in "$@"; do
	refresh "${lineage%/}" || failed=1
done
if [ -e "$STAPLES/.reload" ]; then
	$RELOAD && rm "$STAPLES/.reload" || failed=1
fi
exit "$failed"
