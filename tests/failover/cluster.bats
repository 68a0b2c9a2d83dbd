#!/usr/bin/env bats
# Two nodes of a log on three of Patroni, all from the examples' files, under load and failing.
load ../cli/common
load ../cli/online
load ../cli/postgres

# localize FILE N: an example as it would be on the Nth machine, with all of them on loopback.
localize() {
	sed -E "/^(name|ETCD_NAME)|listen:|_address:|_URLS/ { s/db1/db$2/; s/10\.0\.0\.1:/10.0.0.$2:/ }
		s/10\.0\.0\./127.0.0./g; s/:2379/:$ETCD_PORT/g; s/:2380/:$PEER_PORT/g; s/:8008/:$PATRONI_PORT/; s/:5432/:$PG_PORT/
		s|/var/lib/etcd/pkisn|$PWD/etcd$2|; s|/var/lib/postgresql/pkisn|$PG_HOME/db$2|; s|/usr/lib/postgresql/15/bin|$PG_BIN|
		s|/var/run/postgresql|$PG_HOME/socket$2|" "$ROOT/examples/$1"
}

start_patroni() {
	localize patroni.yml "$1" >"$PG_HOME/db$1.yml"
	"${UNPRIVILEGED[@]}" mkdir -p "$PG_HOME/socket$1"
	background "patroni$1" "${UNPRIVILEGED[@]}" env -C "$PG_HOME" HOME="$PG_HOME" patroni "db$1.yml"
}

# has_role N ROLE
has_role() {
	curl -sf --max-time 1 -o /dev/null "http://127.0.0.$1:$PATRONI_PORT/$2"
}

# holder ROLE
holder() {
	local n
	for n in 1 2 3; do
		if has_role $n "$1"; then echo $n && return; fi
	done
	return 1
}

is_whole() {
	holder primary && holder synchronous && holder asynchronous
} >/dev/null

# on N QUERY
on() {
	DATABASE=postgresql://postgres@127.0.0.$1:$PG_PORT/postgres sql "$2"
}

start_cluster() {
	local n settings
	make_postgres_home
	ETCD_PORT=$(free_port) PEER_PORT=$(free_port) PATRONI_PORT=$(free_port) PG_PORT=$(free_port)
	for n in 1 2 3; do
		mapfile -t settings < <(localize etcd.conf $n | grep '^ETCD')
		background "etcd$n" env "${settings[@]}" etcd
		start_patroni $n
	done
	printf '*:*:*:postgres:change-me-1\n*:*:pkisn:pkisn:change-me-3\n' >pgpass
	chmod 600 pgpass
	export PGPASSFILE=$PWD/pgpass
	eventually is_whole || eventually is_whole
	on "$(holder primary)" "CREATE USER pkisn PASSWORD 'change-me-3'"
	on "$(holder primary)" "CREATE DATABASE pkisn OWNER pkisn"
	DATABASE=postgresql://pkisn@127.0.0.1:$PG_PORT,127.0.0.2:$PG_PORT,127.0.0.3:$PG_PORT/pkisn
}

# Sets PROXY to the options that name the log behind it.
start_proxy() {
	local port
	port=$(free_port)
	openssl req -x509 -key leaf.key -subj /CN=log -addext subjectAltName=IP:127.0.0.1 -out https.pem
	start_nginx "$port" < <(sed "s/10.0.0.4:8480/127.0.0.1:$(cat log.port)/; s/10.0.0.5:8480/127.0.0.1:$(cat second.port)/
		s/listen 443/listen 127.0.0.1:$port/; s|/etc/.*/fullchain.pem|$PWD/https.pem|; s|/etc/.*/privkey.pem|$PWD/leaf.key|" \
		"$ROOT/examples/nginx-nodes.conf")
	PROXY=(--log "https://127.0.0.1:$port" --ca-file https.pem --log-key log/log.vkey)
}

keep_writing() {
	local n
	for ((n = 0; ; n++)); do
		[ ! -e finished ] || return 0
		forge leaves sub.pem sub.key "load$n-" 40 >load.pem
		pkisn-submit "${PROXY[@]}" --retry 2 --receipt-dir receipts --chain sub.pem load.pem >/dev/null 2>&1 || true
		sleep 0.2
	done
}

# A lookup and a proof, with no second try, through nginx and on each node that is meant to be up.
keep_reading() {
	local node url
	until [ -e finished ]; do
		rm -f read.staple
		pkisn-staple "${PROXY[@]}" --retry 0 --cert leaf.chain --out read.staple >/dev/null 2>>failed-reads && echo >>reads
		for node in log second; do
			url=http://127.0.0.1:$(cat $node.port)
			[ ! -e $node.down ] || continue
			curl -sf --max-time 3 "$url/checkpoint" | sed -n 2,3p | paste -s | grep . >>checkpoints &&
				curl -sf --max-time 3 -o /dev/null "$url/v1/inclusion?index=1" && continue
			[ -e $node.down ] || echo "$node did not answer" >>failed-reads
		done
		sleep 0.2
	done
}

# resumes EVENT [SECONDS]: a new chain gets its commitment, within so long of the event.
resumes() {
	local start=$EPOCHREALTIME took
	forge leaves sub.pem sub.key "after$RANDOM-" 1 >probe.pem
	submit --retry 180 --receipt-dir receipts --chain sub.pem probe.pem
	took=$(((${EPOCHREALTIME/./} - ${start/./}) / 1000))
	echo "# $1: a write took $took ms" >&3
	[ "$took" -le $((${2:-180} * 1000)) ]
}

writer() {
	if is_writer log; then echo log; else is_writer second && echo second; fi
}

both_are_up() {
	writer && { is_follower log || is_follower second; }
} >/dev/null

kill_the_writer() {
	local node
	node=$(eventually writer)
	touch "$node.down"
	stop "$node" KILL
	resumes "the writer is killed" 10
	start_node "$node"
	eventually both_are_up
	rm "$node.down"
}

freeze_the_writer() {
	local node
	node=$(eventually writer)
	touch "$node.down"
	pkill -STOP -F "$node.pid"
	resumes "the writer is frozen" 10
	pkill -CONT -F "$node.pid"
	eventually is_follower "$node"
	rm "$node.down"
}

# signal_postgres SIGNAL N
signal_postgres() {
	local pid
	pid=$(head -n 1 "$PG_HOME/db$2/postmaster.pid")
	pgrep --parent "$pid" | xargs kill "-$1" "$pid"
}

cancels_a_wait() {
	on "$1" "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep' AND usename = 'pkisn'" >/dev/null
	grep -q "canceling wait" log.err second.err
}

cancel_a_wait() {
	local primary
	primary=$(holder primary)
	on "$primary" "SELECT pid FROM pg_stat_replication" >senders
	xargs kill -STOP <senders
	eventually cancels_a_wait "$primary"
	xargs kill -CONT <senders
	resumes "a wait for the standby is cancelled"
}

kill_the_primary() {
	local primary
	eventually is_whole
	primary=$(holder primary)
	stop "patroni$primary" KILL
	signal_postgres KILL "$primary" || true
	resumes "the primary is killed"
	start_patroni "$primary"
	eventually is_whole || eventually is_whole
}

make_two_primaries() {
	local old
	old=$(holder primary)
	pkill -STOP -F "patroni$old.pid"
	eventually holder primary
	[ "$(on "$old" 'SELECT pg_is_in_recovery()')" = f ]
	resumes "there are two primaries"
	# As its watchdog would. A Patroni 3.0.2 that wakes up may take the leader's key back.
	stop "patroni$old" KILL
	signal_postgres KILL "$old" || true
	start_patroni "$old"
	eventually is_whole || eventually is_whole
}

teardown() {
	local file result=0
	touch finished
	for file in patroni*.pid etcd*.pid; do stop "${file%.pid}" KILL || true; done
	stop_all || result=1
	remove_postgres
	tail -n 40 log.err second.err failed-reads patroni*.err
	return "$result"
}

@test "every commitment is kept, no checkpoints conflict, and reads go on" {
	start_cluster
	make_log --database "$DATABASE"
	start_node log
	start_node second
	start_proxy
	submit --wait --receipt-dir receipts leaf.chain
	background load keep_writing
	background reader keep_reading

	kill_the_writer
	freeze_the_writer
	cancel_a_wait
	kill_the_primary
	make_two_primaries

	touch finished
	wait "$(cat load.pid)" "$(cat reader.pid)"
	rm load.pid reader.pid
	resumes "all is well"
	submit --wait --chain sub.pem probe.pem
	await_update
	monitor --json --check receipts >checked
	[ "$(grep -c '"result":"kept"' checked)" -eq "$(find receipts -name '*.receipt' | wc -l)" ]
	while read -r size hash; do
		[ "$(curl -sf --retry 3 --retry-all-errors "$(url_of log)/v1/consistency?old=$size" | jq -r .old_root)" = \
			"$(base64 -d <<<"$hash" | od -An -v -tx1 | tr -d ' \n')" ]
	done < <(sort -u checkpoints)
	[ ! -s failed-reads ]
	echo "# $(grep -c kept checked) commitments kept, $(sort -u checkpoints | wc -l) checkpoints, $(wc -l <reads) staples read" >&3
	for node in log second; do stop $node; done
	pkisn-log check --dir second
}
