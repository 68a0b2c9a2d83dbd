#!/usr/bin/env bats
# What 0.2 stores for a large log: a snapshot, backups, a database on PostgreSQL, and filter TCRLs.
# shellcheck disable=SC2317 # same_json calls the functions that the tests define
load common
load released
load released/history

SCRIPTS+=(postgres)

build_tcrl() {
	monitor
	pkisn-tcrl build "${LOG[@]}" --dir copy --key vendor.key --out "$1"
}

apply() {
	pkisn-tcrl apply --log-key log/log.vkey --vendor-key vendor.pub --tcrl current "$@"
}

inspect() {
	rk-inspect --json --log-key log/log.vkey --vendor-key vendor.pub "$1"
}

# A snapshot takes 1,024 entries, and a filter 256 revoked leaves.
store_crowd() {
	make_leaves other listed recent spare
	forge leaves other.pem other.key revoked 260 | cat - listed.pem >revoked.pem
	forge leaves other.pem other.key valid 510 >valid.pem
	sk-revoke-leaf --yes --batch revoked.pem --chain other.pem --key other.key --out crowd.rev
	submit --wait --chain other.pem valid.pem recent.pem spare.pem crowd.rev
	stop log
	[ -e log/snapshot ]
	pkisn-log backup --dir log --out early.db
}

# These entries come after the snapshot and after early.db. Only the second list has "recent".
store_tcrls() {
	start_log
	build_tcrl 1.tcrl
	revoke_leaf recent recent
	submit --wait --receipt-dir receipts recent.rev
	build_tcrl 2.tcrl
	pkisn-tcrl delta --base 1.tcrl --new 2.tcrl --out 2.delta
	for name in "${CHAINS[@]}" listed recent spare; do staple "$name" --commitment-only; done
	await_update
	monitor
	stop log
	pkisn-log backup --dir log --out backup.db
}

setup_file() {
	store store_history store_crowd store_tcrls store_answers
}

teardown_file() {
	stop_storing
}

setup() {
	enter_released
	take_stored
	: >log.err
}

# A log that cannot use a snapshot reads every entry, and gives the same answers.
used_snapshot() {
	local entries
	entries=$(sed -n 's/.*the first \([0-9]*\) entries are from the snapshot.*/\1/p' log.err)
	[[ $entries -ge 1024 && $entries -lt $(log_size) ]]
}

# The running log takes a revocation, 0.2's monitor audits that, and 0.2's receipts are kept.
grows() {
	revoke_leaf spare spare
	submit --wait --receipt-dir receipts spare.rev
	verdict spare revoked
	released monitor --check receipts
}

@test "today's log starts from 0.2's snapshot and the entries after it, gives the same answers, and grows" {
	start_frozen start_log
	used_snapshot
	gives_stored_answers
	stop log
	start_log
	make_leaf never sub
	status 1 submit never.chain
	submit --wait unlogged.chain
	verdict unlogged valid
	grows
}

@test "0.2's backup alone restores a log that gives the same answers, and grows" {
	mv log lost
	pkisn-log restore --dir log --from backup.db --accept-lost-promises
	cp lost/log.key log
	start_frozen start_log
	gives_stored_answers
	stop log
	start_log
	grows
}

@test "0.2's older backup, its monitor's copy and its last promise restore all that was promised" {
	rm -r log/log.db* log/public
	restore() {
		cp -a log "$WHO"
		pkisn-log restore --json --dir "$WHO" --from early.db --from copy
	}
	status 1 pkisn-log restore --dir log --from early.db
	same_json restore
	[ "$(field .complete)" = true ]
	rm -r log
	mv today log
	start_frozen start_log
	gives_stored_answers
}

@test "0.2's log on PostgreSQL gives the same answers, and is upgraded one node at a time" {
	start_postgres
	released pkisn-log move --dir log --database "$DATABASE"
	[ ! -e log/log.db ]
	start_frozen start_log
	used_snapshot
	gives_stored_answers
	stop log

	released start_node log
	eventually is_writer log
	start_node second
	eventually is_follower second
	revoke_leaf plain plain
	submit --wait --receipt-dir receipts plain.rev
	stop log
	eventually is_writer second
	released start_node log
	eventually is_follower log
	grows
	LOG=(--log "$(url_of log)" --log-key log/log.vkey)
	eventually verdict spare revoked
	stop log
	stop second
	same_json pkisn-log check --json --dir log
}

# by_list NAME: the verdict of a client that has the list "current".
by_list() {
	client --name "${1%%-*}.example" --cert "$1.chain" --staple "$1.staple" --tcrl current --at "@$NOW"
}

# crowd_is VERDICT...: those of listed, recent and spare.
crowd_is() {
	[ "$(for name in listed recent spare; do NOW=$(date +%s) by_list $name; done | jq -r .code | xargs)" = "$*" ]
}

@test "0.2's filter TCRLs and their delta apply, and give the same verdicts" {
	for file in 1.tcrl 2.delta 2.tcrl; do same_json inspect $file; done
	[ "$(field .filters)" -gt 0 ]
	apply 1.tcrl
	crowd_is revoked valid valid
	apply 2.delta
	cmp current 2.tcrl
	crowd_is revoked revoked valid
	NOW=$(date +%s)
	same_json each_chain by_list
	has_verdicts
}

@test "today's monitor finds 0.2's filter TCRLs complete" {
	start_frozen start_log
	COPY=fresh status 0 monitor --json
	[ "$(count_events tcrl_complete)" -eq 2 ]
}

@test "today's filter TCRL follows 0.2's, and serves 0.2's client and monitor" {
	start_log
	cp -a copy old-copy
	revoke_leaf spare spare
	submit --wait spare.rev
	build_tcrl 3.tcrl
	[ "$(inspect 3.tcrl | jq .filters)" -gt 0 ]
	pkisn-tcrl delta --base 2.tcrl --new 3.tcrl --out 3.delta
	cp 2.tcrl current
	released apply 3.delta
	cmp current 3.tcrl
	released crowd_is revoked revoked revoked
	NOW=$(date +%s) released status 0 each_chain by_list
	has_verdicts
	await_update
	COPY=old-copy released status 0 monitor --json
	[ "$(count_events tcrl_complete)" -eq 1 ]
}
