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
