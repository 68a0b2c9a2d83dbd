#!/usr/bin/env bats
# 0.2's witnesses, policies and cosignatures, and witnesses of one release with a log of the other.
# shellcheck disable=SC2034 # the helpers read SCRIPTS and PORT
load common
load released

SCRIPTS=(witness)
FORMATS=(pem serverinfo ocsp)

# The witnesses need the log's address before it starts, and the log needs theirs.
choose_ports() {
	PORT=$(free_port)
	LOG=(--log "http://127.0.0.1:$PORT" --log-key log/log.vkey)
	rm -f ./*.at
}

store_witnessed() {
	make_log
	choose_ports
	start_witness ann
	start_witness bob
	write_policy all ann bob
	start_log
	submit --wait leaf.chain
	for format in "${FORMATS[@]}"; do
		pkisn-staple "${LOG[@]}" --cert leaf.chain --witness-policy policy --retry 60 --format "$format" --out "$format.staple"
	done
	staple leaf
	COPY=careful monitor --witness-policy policy --retry 60
	for name in log ann bob; do stop $name; done
}

setup_file() {
	store store_witnessed
}

teardown_file() {
	stop_storing
}

setup() {
	enter_released
	take_stored
	choose_ports
}

with_policy() {
	client --witness-policy policy --name leaf.example --cert leaf.chain --staple "$@"
}

@test "0.2's cosigned staples satisfy its policy, and its plain staple does not" {
	now=$(date +%s)
	for format in "${FORMATS[@]}"; do
		same_json with_policy "$format.staple" --at "@$now"
		[ "$(field .code)" = valid ]
	done
	same_json rk-inspect --json --log-key log/log.vkey pem.staple
	[ "$(field .cosignatures)" -eq 2 ]
	same_json with_policy leaf.staple --at "@$now"
	[ "$(field .code)" = no_quorum ]
}

@test "today's log serves the cosignatures that 0.2's had gathered" {
	cp log/public/cosigned gathered
	for name in ann bob; do free_port >$name.at; done
	write_policy all ann bob
	start_log
	curl -sSf --noproxy '*' "$URL/cosigned" | cmp - gathered
}

# cosigned_in_turn LOG_RELEASE: ann is today's, from 0.2's folder, and bob is still 0.2's.
cosigned_in_turn() {
	cp ann/witness.vkey ann.vkey
	start_witness ann
	released start_witness bob
	cmp ann/witness.vkey ann.vkey
	write_policy all ann bob
	"$1" start_log
	revoke_leaf leaf leaf
	submit --wait leaf.rev
	witnessed leaf revoked
	released judged revoked --witness-policy policy --name leaf.example --cert leaf.chain --staple leaf.staple
	released witnessed leaf revoked
	COPY=careful monitor --witness-policy policy --retry 60
}

@test "a witness of each release cosigns today's log, for the clients of both" {
	cosigned_in_turn today
}

@test "a witness of each release cosigns 0.2's log, for the clients of both" {
	cosigned_in_turn released
}

# offer WITNESS: sends it the checkpoint on standard input, as if it had cosigned none.
offer() {
	{ printf 'old 0\n\n' && cat; } |
		curl -s --noproxy '*' -w '%{http_code}' --data-binary @- "http://127.0.0.1:$(cat "$1.at")/add-checkpoint" | xargs
}

@test "today's witness remembers what 0.2's had cosigned" {
	start_log # without the policy, so that it asks no witness
	for who in released today; do
		$who start_witness ann
		offer ann <log/public/cosigned >$who.answer
		stop ann
	done
	grep -E '^[1-9][0-9]* 409$' released.answer
	cmp {released,today}.answer
}
