#!/usr/bin/env bats
# A log on PostgreSQL. tests/failover has the same on a cluster that fails.
load common
load online
load postgres
load witness

setup() {
	enter "$BATS_TEST_TMPDIR"
	start_postgres
}

@test "the store's tests pass on PostgreSQL" {
	TEST_DATABASE=$DATABASE status 0 store_test
	never_says SKIP
}

two_nodes() {
	make_log --database "$DATABASE"
	start_node log
	start_node second
	is_writer log
	eventually is_follower second
}

# alone NAME COMMAND...: with only that node as the log.
alone() {
	local LOG=(--log "$(url_of "$1")" --log-key log/log.vkey)
	"${@:2}"
}

@test "a follower answers reads and refuses writes, and takes over when the writer stops" {
	two_nodes
	submit --wait --receipt-dir receipts leaf.chain
	alone second verdict leaf valid
	alone second monitor
	[ "$(curl -s -o /dev/null -w '%{http_code}' --data-binary @leaf.chain "$(url_of second)/v1/chains")" = 503 ]
	make_leaf other sub
	status 1 alone second staple other
	stop log
	revoke_leaf leaf leaf
	submit --wait --receipt-dir receipts leaf.rev
	is_writer second
	start_node log
	eventually is_follower log
	alone log verdict leaf revoked
	make_root later
	pkisn-log add-roots --dir log --roots later.pem
	make_leaf third later
	eventually submit --wait --receipt-dir receipts third.chain
	monitor --check receipts
	stop second
	pkisn-log check --dir second
}

@test "a writer that was frozen with entries in memory promises none of them, and follows" {
	two_nodes
	make_leaf other sub
	submit --wait --receipt-dir receipts leaf.chain
	background blocker sql "BEGIN; SET idle_in_transaction_session_timeout = 0; LOCK pkisn_summaries IN SHARE MODE; SELECT pg_sleep(600)"
	eventually sql_finds "pg_stat_activity WHERE wait_event = 'PgSleep'"
	status 5 alone log submit --retry 0 --receipt-dir receipts other.chain
	alone log verdict leaf valid
	kill -STOP "$(cat log.pid)"
	sql "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event IN ('PgSleep', 'relation')"
	stop blocker KILL
	revoke_leaf leaf leaf
	submit --retry 60 --wait --receipt-dir receipts leaf.rev
	kill -CONT "$(cat log.pid)"
	eventually is_follower log
	stop second KILL
	submit --retry 60 --wait --receipt-dir receipts other.chain
	verdict leaf revoked
	monitor --check receipts
	stop log
	pkisn-log check --dir log
}

cancel_wait() {
	sql "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'" | grep -q t
}

@test "what has missed the standby is neither promised nor published, on any node, and reads go on" {
	start_standby
	two_nodes
	submit --wait --receipt-dir receipts leaf.chain
	make_leaf other sub
	stop_postgres standby
	background cancels bash -c "$(declare -f sql cancel_wait); PG_BIN=$PG_BIN DATABASE=$DATABASE; while sleep 0.05; do cancel_wait; done"
	eventually grep -q "canceling wait" log.err
	status 5 submit --retry 3 --receipt-dir receipts other.chain
	size=$(log_size)
	for node in log second; do
		alone $node verdict leaf valid
		alone $node monitor --retry 0
		run ! alone $node staple other --retry 0
	done
	sleep 3
	[ "$(log_size)" -eq "$size" ]
	[ "$(sed -n 2p second/public/checkpoint)" -le "$size" ]
	stop cancels KILL
	run_postgres standby "$(free_port)"
	submit --retry 60 --wait --receipt-dir receipts other.chain
	monitor --check receipts
}

@test "no node writes to a database that has lost promises" {
	two_nodes
	submit --wait leaf.chain
	alone second verdict leaf valid
	sql "DELETE FROM pkisn_summaries WHERE id > 2; DELETE FROM pkisn_bodies; UPDATE pkisn_lease SET size = 3, confirmed = 3"
	eventually grep -q "find the newer database" second.err
	make_leaf other sub
	status 5 submit --retry 6 other.chain
	verdict leaf valid
	[ "$(sql 'SELECT size FROM pkisn_lease')" -eq 3 ]
	stop log
	run ! timeout 60 pkisn-log serve --dir log --listen 127.0.0.1:0
	[[ $status == [13] ]]
}

@test "nodes pass over a primary that was replaced, though it is named first" {
	two_nodes
	postgres_program pg_basebackup --no-sync --checkpoint fast --dbname "$DATABASE" --pgdata stale
	submit --wait --receipt-dir receipts leaf.chain
	alone second verdict leaf valid
	for node in log second; do stop $node; done
	port=$(free_port)
	run_postgres stale "$port"
	stale=postgresql://pkisn@127.0.0.1:$port/postgres
	size=$(DATABASE=$stale sql 'SELECT size FROM pkisn_lease')
	DATABASE=postgresql://pkisn@127.0.0.1:$port,127.0.0.1:$PG_PORT/postgres
	start_node log
	start_node second
	revoke_leaf leaf leaf
	submit --retry 60 --wait --receipt-dir receipts leaf.rev
	monitor --check receipts
	[ "$(DATABASE=$stale sql 'SELECT size FROM pkisn_lease')" -eq "$size" ]
}

@test "a writer whose disk fills leaves the lease to another node" {
	make_log --database "$DATABASE"
	start_node log
	submit --wait --receipt-dir receipts leaf.chain
	stop log
	rm log.err
	background log env FAULT_DIR="$PWD/log/public" FAULT_AT=40 FAULT_KIND=full FAULT_MARK="$PWD/struck" \
		LD_PRELOAD="$BUILD/tests/faults.so" pkisn-log serve --dir log --listen "127.0.0.1:$(cat log.port)"
	eventually grep -q "writer now" log.err
	start_node second
	eventually test -e struck
	eventually is_writer second
	revoke_leaf leaf leaf
	submit --retry 60 --wait --receipt-dir receipts leaf.rev
	alone second monitor --check receipts
}

@test "a password is refused and not repeated, and so is a database or a key that is not the log's" {
	make_log --database "$DATABASE"
	for uri in postgresql://u:s3cret@h/d postgresql://u:s3cret/x@h/d 'postgres://h/d?password=s3cret' 'host=h password=s3cret' 'postgres://[s3cret'; do
		status 2 pkisn-log serve --dir node --database "$uri"
		never_says s3cret
	done
	[ ! -e node ]
	status 1 pkisn-log init --dir again --origin other --roots root.pem --vendor-key vendor.pub --database "$DATABASE"
	status 1 pkisn-log serve --dir node --database "$DATABASE" --key vendor.key
	sql "CREATE DATABASE empty"
	status 3 pkisn-log serve --dir node --database "${DATABASE%/*}/empty" --key log/log.key
	pkisn-log init --dir local --origin other --roots root.pem --vendor-key vendor.pub
	status 2 pkisn-log serve --dir local --database "$DATABASE"
}

@test "a log moves to PostgreSQL with its promises, and comes back through a backup" {
	make_log
	start_log
	forge leaves sub.pem sub.key site 300 >many.pem
	submit --wait --receipt-dir receipts --chain sub.pem many.pem >/dev/null
	monitor
	status 1 pkisn-log move --dir log --database "$DATABASE"
	stop log
	cp -r log stale
	pkisn-log move --dir log --database "$DATABASE"
	status 1 pkisn-log move --dir stale --database "$DATABASE"
	start_node log
	start_node second
	submit --wait --receipt-dir receipts leaf.chain
	pkisn-log backup --dir second --out backup.db
	stop second
	monitor --check receipts
	stop log
	status 1 pkisn-log restore --dir log --from backup.db
	pkisn-log restore --dir log --from backup.db --from second --accept-lost-promises
	stop_postgres
	start_log
	monitor --check receipts
}

@test "the golden database and its node's folder are read" {
	"$PG_BIN/psql" --no-psqlrc --quiet --set ON_ERROR_STOP=1 --dbname "$DATABASE" --file "$GOLDEN/postgres.sql"
	cp -r "$GOLDEN/rules-2/log" log
	rm log/log.db
	cp "$GOLDEN/database" log
	PGHOST=127.0.0.1 PGPORT=$PG_PORT pkisn-log check --dir log
}

@test "a log is still cosigned after a failover, and a follower serves the cosignatures" {
	make_log --database "$DATABASE"
	for node in log second; do free_port >$node.port; done
	# shellcheck disable=SC2034 # the helpers read it
	LOG=(--log "http://127.0.0.1:$(cat log.port)" --log "http://127.0.0.1:$(cat second.port)" --log-key log/log.vkey)
	start_witness ann --max-delay 3
	write_policy all ann
	start_node log
	start_node second
	submit --wait leaf.chain
	alone second witnessed leaf valid
	revoke_leaf leaf leaf
	submit leaf.rev
	stop log KILL
	eventually is_writer second
	submit --wait leaf.rev
	witnessed leaf revoked
}
