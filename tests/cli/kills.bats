#!/usr/bin/env bats
# The log never breaks a promise. A monitor and the receipts are the witnesses.
load common
load online
load postgres

# Every receipt is made good, and no checkpoint that was seen conflicts with the log as it is now.
promises_hold() {
	await_update
	await_update
	monitor --json --check receipts >checked
	[ "$(grep -c '"result":"kept"' checked)" -eq "$(find receipts -name '*.receipt' | wc -l)" ]
	stop log
	pkisn-log check --dir log
}

# faulty VARIABLE=VALUE...: start_log on a disk and a clock that misbehave.
faulty() {
	start_log env FAULT_DIR="$PWD/log" FAULT_MARK="$PWD/struck" LD_PRELOAD="$BUILD/tests/faults.so" "$@"
}

# kill_one_log COUNT [OPTION...]: for a log that is made with these.
kill_one_log() {
	local count=$1
	make_log "${@:2}"
	mkdir receipts
	for ((kill = 0; kill < count; kill++)); do
		forge leaves sub.pem sub.key "k$kill-" 150 | cat - sub.pem >load.pem
		rm -f load.rev
		sk-revoke-leaf --yes --batch load.pem --chain sub.pem --key sub.key --out load.rev >/dev/null
		start_log
		background witness monitor --retry 0
		background chains submit --retry 0 --receipt-dir "receipts/$kill" load.pem
		background revocations submit --retry 0 --receipt-dir "receipts/$kill" --wait load.rev
		sleep "0.$((RANDOM % 8))$((RANDOM % 10))"
		stop log KILL
		for client in witness chains revocations; do
			wait "$(cat $client.pid)" || [ $? -eq 5 ]
			rm $client.pid
		done
	done
	start_log
	promises_hold
	echo "# $(wc -l <checked) promises kept through $kill kills" >&3
}

# kill_under_load [postgres]: a long run takes a new log now and then, so that each kill costs the same.
kill_under_load() {
	local left options=()
	RANDOM=1
	for ((left = ${KILLS:-12}; left > 0; left -= 100)); do
		find "$BATS_TEST_TMPDIR" -mindepth 1 -delete
		enter "$BATS_TEST_TMPDIR"
		if [ $# -gt 0 ]; then
			sql "CREATE DATABASE log$left"
			options=(--database "${DATABASE%/*}/log$left")
		fi
		kill_one_log $((left < 100 ? left : 100)) "${options[@]}"
	done
}

@test "kill -9 under load" {
	kill_under_load
}

@test "kill -9 under load, on PostgreSQL" {
	start_postgres
	kill_under_load postgres
}

has_struck() {
	[ -e struck ]
}

# each_write KIND: a server whose Nth write fails takes a chain through an update, for each N.
each_write() {
	make_log
	echo 0 >clock
	for ((step = 1; ; step++)); do
		rm -f struck
		forge leaves sub.pem sub.key "w$step-" 1 | cat - sub.pem >one.pem
		if faulty FAULT_KIND="$1" FAULT_AT="$step" FAULT_CLOCK="$PWD/clock"; then
			size=$(log_size)
			submit --retry 0 --receipt-dir receipts one.pem >/dev/null || [ -e struck ]
			echo $((step * 1000)) >clock # the update is due
			eventually eval "has_struck || has_grown_past $size"
			monitor --retry 0 >/dev/null 2>&1 || [ $? -eq 5 ]
		fi
		stop log KILL
		[ -e struck ] || break
	done
	[ "$step" -gt 15 ]
	faulty FAULT_CLOCK="$PWD/clock"
	echo $((step * 1000 + 2000)) >clock
	await_update
	monitor --json --check receipts >checked
	status 1 grep -e not_due -e failed checked
	stop log
	pkisn-log check --dir log
}

@test "every write fails in turn" { PERIOD=600 each_write once; }
@test "the disk fills at every write in turn" { PERIOD=600 each_write full; }
@test "a kill at every write in turn" { PERIOD=600 each_write kill; }

@test "on a really full disk the log promises nothing, says so, and recovers by itself" {
	make_log
	mv log seed
	mkdir log
	unshare --map-root-user --mount mount -t tmpfs none log || skip "cannot mount here"
	start_log unshare --map-root-user --mount sh -c 'mount -t tmpfs -o size=4m none log && cp -r seed/* log && exec "$@"' -
	inside=/proc/$(cat log.pid)/root$PWD/log
	cp seed/log.vkey log/ # the server has its own view of that folder
	[ -r "$inside/log.vkey" ] || skip "cannot look into the server's mounts"
	make_leaf second sub
	submit --wait --receipt-dir receipts leaf.chain
	cat /dev/zero >"$inside/fill" || true
	eventually eval "! curl -sf $URL/health"
	status 5 submit --retry 0 --receipt-dir receipts second.chain
	staple leaf
	rm "$inside/fill"
	submit --wait --receipt-dir receipts leaf.chain second.chain
	monitor --check receipts
	grep "works again" log.err
}

@test "a clock that steps either way moves no promise, and time never runs backwards" {
	PERIOD=2 make_log
	echo 0 >clock
	faulty FAULT_CLOCK="$PWD/clock"
	last=0
	for offset in -100000 0 5000 -3 0; do
		make_leaf "c$((++n))" sub
		promised=$(submit --json --receipt-dir receipts "c$n.chain" | jq .registered)
		echo "$offset" >clock
		[ "$(registered "c$n.chain")" -eq "$promised" ]
		[ "$promised" -gt "$last" ]
		last=$promised
		monitor >/dev/null
	done
	promises_hold
}

@test "what comes after a long stop is not dated before it" {
	PERIOD=600 make_log
	start_log
	make_leaf second sub
	promised=$(submit --json leaf.chain | jq .registered)
	stop log KILL
	echo 90000 >clock
	faulty FAULT_CLOCK="$PWD/clock"
	[ "$(registered leaf.chain)" -eq "$promised" ]
	[ "$(submit --json second.chain | jq .registered)" -gt $(($(date +%s) + 89000)) ]
	[ "$(curl -s "$URL/v1/root" | jq .time)" -gt $(($(date +%s) + 89000)) ]
}

@test "a running log does not follow a clock that leaps six days, and promises nothing meanwhile" {
	make_log
	echo 0 >clock
	faulty FAULT_CLOCK="$PWD/clock"
	make_leaf second sub
	submit --receipt-dir receipts leaf.chain
	echo 518400 >clock
	status 5 submit --retry 0 second.chain
	eventually grep leapt log.err
	await_update
	eventually eval "! curl -sf $URL/health"
	echo 0 >clock
	submit --wait --receipt-dir receipts second.chain
	verdict second valid
	promises_hold
}

@test "a start with the clock a year ahead is believed only with consent" {
	make_log
	echo 31536000 >clock
	faulty FAULT_CLOCK="$PWD/clock"
	grep -e --accept-clock log.err
	status 22 curl -sf "$URL/health"
	status 5 submit --retry 0 leaf.chain
	curl -sf "$URL/checkpoint"
	echo 0 >clock
	submit --wait leaf.chain
	verdict leaf valid
	stop log
	echo 31536000 >clock
	LONG_STOPPED=yes faulty FAULT_CLOCK="$PWD/clock"
	curl -sf "$URL/health"
	[ "$(curl -s "$URL/v1/root" | jq .time)" -gt $(($(date +%s) + 31000000)) ]
	echo 0 >clock
	eventually eval "! curl -sf $URL/health"
}
