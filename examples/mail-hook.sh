#!/bin/sh
# A hook for pkisn-monitor that mails each event to $MAILTO. It needs jq and a sendmail program.
# If it fails, the monitor gives the event again.
set -eu
PATH=$PATH:/usr/sbin

event=$(cat)
# A thief chooses the names in a certificate, so they go only into the body, as JSON.
name=$(printf '%s' "$event" | jq -er '.event | select(test("^[a-z_]+$"))')
details=$(printf '%s' "$event" | jq --ascii-output .)
case $name in
unknown) advice="The CA's key signed something that its records lack. See stolen-ca-key.md." ;;
*) advice='See the events in pkisn-monitor(1).' ;;
esac
printf 'To: %s\nSubject: PKISN monitor: %s\n\n%s\n\n%s\n' "${MAILTO:-root}" "$name" "$advice" "$details" |
	sendmail -t -i
