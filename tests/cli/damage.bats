#!/usr/bin/env bats
# A damaged or outdated database is never signed or published.
load common
load online

LAST='(SELECT max(id) FROM bodies)'
DAMAGE=(
	"UPDATE briefs SET hash = zeroblob(32) WHERE id = $LAST"
	"UPDATE bodies SET body = CAST(substr(body, 1, length(body) - 2) || 'xx' AS BLOB) WHERE id = $LAST"
	"DELETE FROM bodies WHERE id = $LAST"
	"DELETE FROM briefs WHERE id = $LAST"
)

# No update comes until the clock is moved.
start_slow_log() {
	echo 0 >clock
	start_log env FAULT_CLOCK="$PWD/clock" LD_PRELOAD="$BUILD/tests/faults.so"
}

setup() {
	enter "$BATS_TEST_TMPDIR"
	PERIOD=43200 make_log
	start_slow_log
	sqlite3 log/log.db '.backup earlier.db'
	submit leaf.chain
	stop log
	cp -r log sound
}

restore_sound() {
	rm -r log
	cp -r sound log
}

@test "a log does not start on damage to what it has promised" {
	for sql in "${DAMAGE[@]}"; do
		sqlite3 log/log.db "$sql"
		run ! timeout 60 pkisn-log serve --dir log --listen 127.0.0.1:0
		[[ $status == [13] ]]
		diff -r log/public sound/public
		restore_sound
	done
}

@test "a running log publishes no damage, fails its health check, and serves its last root" {
	for sql in "${DAMAGE[@]}"; do
		start_slow_log
		sqlite3 -cmd '.timeout 10000' log/log.db "$sql"
		cp -r log/public before
		echo 43200 >clock
		eventually eval "! curl -sf $URL/health"
		curl -sf "$URL/checkpoint" | cmp - before/checkpoint
		diff -r log/public before
		stop log
		rm -r before
		restore_sound
	done
}

@test "a full tile is not written from damage" {
	start_slow_log
	sqlite3 -cmd '.timeout 10000' log/log.db "${DAMAGE[0]}"
	forge leaves sub.pem sub.key site 300 >leaves.pem
	run submit --retry 0 --chain sub.pem leaves.pem
	eventually grep -q "the database is damaged" log.err
	[ ! -e log/public/tile/0/000 ]
	[ ! -e log/public/tile/entries/000 ]
}

@test "a backup from within the current period is refused" {
	cp earlier.db log/log.db
	rm -f log/log.db-*
	for command in check 'serve --listen 127.0.0.1:0'; do
		read -ra command <<<"$command"
		status 1 timeout 60 pkisn-log "${command[@]}" --dir log
		says "would break those promises"
	done
	restore_sound
	echo x >>log/last-promise
	status 3 pkisn-log check --dir log
}

@test "the golden record of the last promise is read" {
	rm -r log
	cp -r "$GOLDEN/rules-2/log" log
	cp "$GOLDEN/last-promise" log
	status 1 pkisn-log check --dir log
	says "has promised"
}

@test "a log starts on a full disk, and serves its last root" {
	start_log env FAULT_DIR="$PWD/log/public" FAULT_AT=1 FAULT_KIND=full LD_PRELOAD="$BUILD/tests/faults.so"
	curl -sf "$URL/checkpoint" | cmp - sound/public/checkpoint
	status 22 curl -sf "$URL/health"
}

@test "a disk that fails at any write of an update stops no read" {
	for ((step = 1; step < 40; step++)); do
		echo 0 >clock
		start_log env FAULT_DIR="$PWD/log/public" FAULT_AT="$step" FAULT_KIND=full FAULT_MARK="$PWD/struck" \
			FAULT_CLOCK="$PWD/clock" LD_PRELOAD="$BUILD/tests/faults.so"
		size=$(sed -n 2p sound/public/checkpoint)
		echo 43200 >clock
		eventually eval "[ -e struck ] || has_grown_past $size"
		for route in checkpoint v1/head v1/root 'v1/inclusion?index=0'; do curl -sf "$URL/$route" >/dev/null; done
		stop log
		rm struck || break
		restore_sound
	done
	[ "$step" -gt 10 ]
}

token_log() {
	rm -r log
	new_token
	keygen log --role log >/dev/null
	pkisn-log init --dir log --origin test.example/log --roots root.pem --vendor-key vendor.pub --period 1 --key "$(uri log)"
	start_log env SHIM_QUIRKS=drops-session SHIM_LOG="$PWD/calls" SHIM_MODULE="$SOFTHSM" PKCS11_MODULE_PATH="$BUILD/tests/shim.so"
}

@test "a log logs in again when its token drops the session, but never twice with a wrong PIN" {
	token_log
	touch drop-session
	submit --retry 0 --wait leaf.chain
	[ "$(calls login)" -eq 2 ]
	touch pin-changed drop-session
	eventually eval "! curl -sf $URL/health"
	sleep 2
	[ "$(calls login)" -eq 3 ]
	curl -sf "$URL/checkpoint"
}
