#!/usr/bin/env bats
# A start from a snapshot gives what a start from the entries gives, or is not made.
load common
load online

# Proofs of valid and revoked leaves, and of the TimeTree. No update comes between two calls.
answers() {
	local query
	for query in head "root?time=$FIRST" 'inclusion?index=7' 'consistency?old=700'; do
		curl -sf "$URL/v1/$query" | cksum
	done
	for query in leaf other; do
		FAULT_CLOCK=$PWD/clock LD_PRELOAD=$BUILD/tests/faults.so staple $query >/dev/null
		cksum <$query.staple
		rm $query.staple
	done
}

start_slow_log() {
	: >log.err
	start_log env FAULT_CLOCK="$PWD/clock" LD_PRELOAD="$BUILD/tests/faults.so"
}

next_update() {
	local size
	size=$(log_size)
	echo $(($(cat clock) + 600)) >clock
	eventually has_grown_past "$size"
}

@test "a log starts from its snapshot and the entries after it, or else from all entries" {
	PERIOD=600 make_log
	echo 0 >clock
	start_slow_log
	cp -r log early
	make_leaf other sub
	revoke_leaf leaf leaf
	forge leaves sub.pem sub.key site 1100 >many.pem
	submit --chain sub.pem many.pem leaf.rev >/dev/null
	FIRST=$(submit --json leaf.chain | jq .registered)
	next_update
	eventually [ -e log/snapshot ]
	submit other.chain
	next_update
	answers >expected
	stop log KILL
	cp log/snapshot sound

	start_slow_log
	grep "from the snapshot" log.err
	answers | diff expected -
	stop log
	for offset in 3 15 100 5000 $(($(stat -c %s sound) - 1)); do
		cp sound log/snapshot
		tr '\0-\377' '\1-\377\0' <sound | dd of=log/snapshot bs=1 skip="$offset" seek="$offset" count=1 conv=notrunc
		start_slow_log
		grep "snapshot is not used" log.err
		answers | diff expected -
		stop log
	done

	rm -r log
	mv early log
	cp sound log/snapshot
	start_slow_log
	grep "newer than the database" log.err
}

@test "the golden snapshot is read" {
	cp -r "$GOLDEN/rules-2/log" log
	cp "$GOLDEN/snapshot" log
	LONG_STOPPED=yes start_log
	grep "from the snapshot" log.err
	await_update
	stop log
	pkisn-log check --dir log
}
