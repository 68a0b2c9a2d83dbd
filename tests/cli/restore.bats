#!/usr/bin/env bats
# Backups, and restoring a log from what is left of it.
load common
load online

next_update() {
	local size
	size=$(log_size)
	echo $(($(cat clock) + 43200)) >clock
	eventually has_grown_past "$size"
}

start_slow_log() {
	start_log env FAULT_CLOCK="$PWD/clock" LD_PRELOAD="$BUILD/tests/faults.so"
}

# The backup is older than the checkpoint, and the checkpoint than the last promise.
setup() {
	enter "$BATS_TEST_TMPDIR"
	PERIOD=43200 make_log
	echo 0 >clock
	start_slow_log
	make_leaf late sub
	forge leaves sub.pem sub.key site 300 >many.pem
	submit --receipt-dir receipts leaf.chain
	pkisn-log backup --dir log --out backup.db
	cp log/last-promise old-promise
	submit --receipt-dir receipts --chain sub.pem many.pem >/dev/null
	next_update
	monitor >/dev/null 2>&1
	submit --receipt-dir last late.chain
	stop log
}

# serves RECEIPTS...: the log starts, extends the monitor's copy, and keeps these.
serves() {
	local folder
	start_slow_log
	next_update
	for folder in "$@"; do
		monitor --json --check "$folder" >checked 2>/dev/null
		status 1 grep -e not_due -e failed checked
	done
	stop log
	pkisn-log check --dir log
}

@test "damage to the database and to the tiles is repaired from the other" {
	sqlite3 log/log.db "UPDATE briefs SET hash = zeroblob(32) WHERE id = 10; DELETE FROM bodies WHERE id = 20;
		DELETE FROM briefs WHERE id IN (1, 290); UPDATE briefs SET brief = zeroblob(53) WHERE id = 30"
	printf oops | dd of=log/public/tile/entries/000 bs=1 seek=60000 conv=notrunc
	rm -r log/public/tile/1
	run ! pkisn-log backup --dir log --out second.db
	[ -z "$(find . -name 'second.db*')" ]
	status 0 pkisn-log restore --json --dir log
	[ "$(field .complete)" = true ]
	[ -e "$(field .old_database)" ]
	serves receipts last
}

@test "a lost database is restored from a backup and the tiles, but a lost promise needs consent" {
	rm log/log.db*
	cp backup.db log/log.db
	status 1 timeout 60 pkisn-log serve --dir log --listen 127.0.0.1:0
	says "is a backup"
	rm log/log.db
	cp -r log before
	status 1 pkisn-log restore --dir log --from backup.db
	says "would break those promises" --accept-lost-promises
	diff -r log before
	status 0 pkisn-log restore --json --dir log --from backup.db --accept-lost-promises
	[ "$(field .complete)" = false ]
	serves receipts
	start_slow_log
	status 1 monitor --check last
}

@test "a lost machine is restored from a monitor's copy, and never to less than was signed" {
	mv log lost
	mkdir signed
	cp lost/public/checkpoint signed
	status 1 pkisn-log restore --dir log --from backup.db --from signed --accept-lost-promises
	says "has signed for"
	status 1 pkisn-log restore --dir log --from backup.db --from copy
	says "no last-promise"
	status 2 pkisn-log restore --dir log --from backup.db --from "$(cp -r "$GOLDEN/monitor" . && echo monitor)"
	status 3 pkisn-log restore --dir log --from tokens
	[ -z "$(ls log)" ]
	cp old-promise log/last-promise
	status 1 pkisn-log restore --dir log --from backup.db --from copy
	pkisn-log restore --dir log --from backup.db --from copy --accept-lost-promises
	cp lost/log.key log
	serves receipts
}

@test "copies of two histories are refused" {
	cp -r log fork
	rogue fork wrong-root
	rogue log backdate
	status 1 pkisn-log restore --dir log --from fork/public --accept-lost-promises
	says "not of one history"
}

@test "the golden backup is restored" {
	pkisn-log restore --dir golden --from "$GOLDEN/backup.db" --accept-lost-promises
	pkisn-log check --dir golden
	cmp golden/log.vkey "$GOLDEN/rules-2/log/log.vkey"
}
