# A PostgreSQL server of the test's own, and nodes of a log on it. Load it after online.bash.
# shellcheck disable=SC2034,SC2154 # variables pass between bats, this file and the tests

PG_BIN=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)

# PostgreSQL does not run as root.
UNPRIVILEGED=()
[ "$(id -u)" -ne 0 ] || UNPRIVILEGED=(setpriv --reuid=nobody --regid=nogroup --clear-groups)

# Sets PG_HOME to a folder that its user can reach.
make_postgres_home() {
	PG_HOME=$(mktemp -d /tmp/pkisn-postgres.XXXXXX)
	[ "$(id -u)" -ne 0 ] || chown nobody "$PG_HOME"
}

# postgres_program NAME ARGUMENT...
postgres_program() {
	"${UNPRIVILEGED[@]}" env -C "$PG_HOME" "$PG_BIN/$1" "${@:2}" 3>&-
}

# run_postgres NAME PORT
run_postgres() {
	postgres_program pg_ctl start --silent --pgdata "$1" --log "$1.log" -o "-p $2 -k $PG_HOME -h 127.0.0.1"
}

# stop_postgres [NAME]: as a crash would.
stop_postgres() {
	postgres_program pg_ctl stop --silent --mode immediate --pgdata "${1:-primary}"
}

# Sets DATABASE to the URI of an empty database.
start_postgres() {
	make_postgres_home
	PG_PORT=$(free_port)
	DATABASE=postgresql://pkisn@127.0.0.1:$PG_PORT/postgres
	postgres_program initdb --no-sync --auth trust --username pkisn --no-locale primary >/dev/null
	run_postgres primary "$PG_PORT"
}

# Commits then wait for it.
start_standby() {
	postgres_program pg_basebackup --no-sync --checkpoint fast --write-recovery-conf --dbname "$DATABASE" --pgdata standby
	run_postgres standby "$(free_port)"
	sql "ALTER SYSTEM SET synchronous_standby_names = '*'"
	sql "SELECT pg_reload_conf()" >/dev/null
	eventually sql_finds "pg_stat_replication WHERE sync_state = 'sync'"
}

remove_postgres() {
	local file
	[ -n "${PG_HOME:-}" ] || return 0
	for file in "$PG_HOME"/*/postmaster.pid; do
		[ ! -e "$file" ] || stop_postgres "${file%/*}" || true
	done
	rm -rf "$PG_HOME"
}

teardown() {
	local result=0
	stop_all || result=1
	remove_postgres
	return "$result"
}

sql() {
	"$PG_BIN/psql" --no-psqlrc --quiet --tuples-only --no-align --dbname "$DATABASE" --command "$1"
}

sql_finds() {
	[ "$(sql "SELECT count(*) FROM $1")" -gt 0 ]
}

# start_node NAME: the folder "log" is the first node's. Sets LOG to name all nodes.
start_node() {
	local file
	[ -e "$1.port" ] || free_port >"$1.port"
	background "$1" pkisn-log serve --dir "$PWD/$1" --database "$DATABASE" --key log/log.key --listen "127.0.0.1:$(cat "$1.port")" "${@:2}"
	url_of "$1" >/dev/null
	LOG=(--log-key log/log.vkey)
	for file in *.port; do LOG+=(--log "http://127.0.0.1:$(cat "$file")"); done
}

# gauge NAME GAUGE
gauge() {
	curl -sf --max-time 2 "$(url_of "$1")/metrics" | sed -n "s/^pkisn_$2 //p"
}

is_writer() {
	[ "$(gauge "$1" writer)" = 1 ] && [ "$(gauge "$1" healthy)" = 1 ]
}

is_follower() {
	[ "$(gauge "$1" writer)" = 0 ] && [ "$(gauge "$1" healthy)" = 1 ]
}
