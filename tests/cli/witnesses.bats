#!/usr/bin/env bats
# Cosignatures: gathering them, giving them, and asking for them.
load common
load online
load witness

setup() {
	enter "$BATS_TEST_TMPDIR"
	PORT=$(free_port)
	LOG=(--log "http://127.0.0.1:$PORT" --log-key log/log.vkey)
}

# Each is needed.
two_witnesses() {
	make_log
	start_witness ann "$@"
	start_witness bob "$@"
	write_policy all ann bob
}

# refused NAME: the log's own staple is valid only for a client without the policy.
refused() {
	status 1 staple "$1" --witness-policy policy --retry 3
	says "no quorum"
	verdict "$1" valid
	judged no_quorum --witness-policy policy --name "$1.example" --cert "$1.chain" --staple "$1.staple"
	COPY=careful status 1 monitor --witness-policy policy --retry 1 --cert "$1.chain"
	says "no quorum"
}

latest_is_cosigned() {
	cmp -s log/public/checkpoint log/public/cosigned
}

# A checkpoint is published before it is cosigned. A log that stops in between is started again.
stop_log_when_cosigned() {
	eventually latest_is_cosigned
	stop log
	latest_is_cosigned && return
	start_log
	stop_log_when_cosigned
}

@test "staples carry a quorum, which clients and monitors ask for, and a TCRL is no substitute" {
	two_witnesses
	start_log
	submit --wait leaf.chain
	for form in serverinfo ocsp pem; do
		staple leaf --witness-policy policy --format $form
		judged valid --witness-policy policy --name leaf.example --cert leaf.chain --staple leaf.staple
	done
	judged valid --name leaf.example --cert leaf.chain --staple leaf.staple
	[ "$(rk-inspect --json --log-key log/log.vkey leaf.staple | jq .cosignatures)" -eq 2 ]
	monitor --witness-policy policy --cert leaf.chain
	COPY=light monitor --light --witness-policy policy --cert leaf.chain
	pkisn-tcrl build "${LOG[@]}" --dir copy --key vendor.key --out list.tcrl
	judged valid --witness-policy policy --tcrl list.tcrl --name leaf.example --cert leaf.chain --staple leaf.staple
	staple leaf --commitment-only
	judged no_quorum --witness-policy policy --tcrl list.tcrl --name leaf.example --cert leaf.chain --staple leaf.staple

	background mirror pkisn-monitor "${LOG[@]}" --vendor-key vendor.pub --dir copy --witness-policy policy --interval 1 --listen 127.0.0.1:0
	LOG=(--log "$(url_of mirror)" --log-key log/log.vkey)
	witnessed leaf valid
	stop mirror
	stop_log_when_cosigned
	start_static_log
	COPY=static monitor --witness-policy policy --retry 0
	[ "$(grep -c '^— ' log/public/cosigned)" -eq 3 ]
}

@test "a witness that hangs delays nothing, and an honest log is cosigned after that and after a crash" {
	two_witnesses --max-delay 3
	start_log
	submit --wait leaf.chain
	witnessed leaf valid
	pkill -STOP -F bob.pid
	make_leaf other sub
	submit --wait other.chain
	refused other
	eventually grep -q '^— ann.example' log/public/checkpoint
	pkill -CONT -F bob.pid
	witnessed other valid

	revoke_leaf leaf leaf
	submit leaf.rev
	stop log KILL
	stop ann KILL
	sleep 5
	start_witness ann --max-delay 3
	start_log
	witnessed leaf revoked
}

@test "a log whose time lags, so that it can backdate, gets no quorum" {
	two_witnesses --max-delay 3
	start_log
	submit --wait leaf.chain
	witnessed leaf valid
	stop log
	sleep 6
	echo -6 >clock
	start_log env FAULT_CLOCK="$PWD/clock" LD_PRELOAD="$BUILD/tests/faults.so"
	make_leaf forged sub
	before=$(date +%s)
	[ "$(registered forged.chain)" -lt "$before" ]
	refused forged
	grep "witness ann.example: it says: .* stale" log.err
	monitor --cert forged.chain
	run ! monitor --witness-policy policy --retry 1 --cert forged.chain
	says "no quorum"
}

@test "a log that dates an entry before its last update gets no quorum" {
	two_witnesses
	start_log
	submit --wait leaf.chain
	witnessed leaf valid
	stop log
	rogue log backdate
	start_log
	make_leaf forged sub
	submit --wait forged.chain
	refused forged
	for name in ann bob; do
		eventually is_gone $name
		rk-inspect --log-key log/log.vkey $name/evidence/invalid_entry-*
		stop $name KILL
	done
}

@test "a second history gets no quorum, and becomes evidence" {
	two_witnesses
	cp -r log fork
	start_log
	submit --wait leaf.chain
	witnessed leaf valid
	background fork pkisn-log serve --dir fork --listen 127.0.0.1:0
	LOG=(--log "$(url_of fork)" --log-key log/log.vkey)
	make_leaf forged sub
	submit --wait forged.chain
	refused forged
	eventually is_gone ann
	rk-inspect --log-key log/log.vkey ann/evidence/two_roots-*
	stop ann KILL
	stop bob KILL
}

# asked STATUS OLD FILE [PROOF]
asked() {
	[ "$({ printf 'old %s\n%s\n' "$2" "${4:-}" && cat "$3"; } |
		curl -s -D headers -o answer -w '%{http_code}' --data-binary @- "$(url_of ann)/add-checkpoint")" = "$1" ]
}

@test "a witness answers as tlog-witness says, and remembers through a restart" {
	make_log
	start_log
	start_witness ann
	curl -s "$URL/checkpoint" >first
	size=$(sed -n 2p first)
	hash=$(sed -n 3p first)$'\n'
	sed '1s/test/other/' first >foreign
	sed '2s/$/0/' first >unsigned
	asked 404 0 foreign
	asked 403 0 unsigned
	asked 400 00 first
	asked 400 $((size + 1)) first
	asked 422 0 first "$hash"
	asked 200 0 first
	mv answer cosignature
	stop ann KILL
	start_witness ann
	asked 409 0 first
	[ "$(cat answer)" = "$size" ]
	grep -i '^content-type: text/x.tlog.size' headers
	await_update
	asked 200 "$size" first
	cmp answer cosignature
	asked 422 "$size" <(curl -s "$URL/checkpoint") "$hash"
}

@test "the golden cosignatures are read" {
	at=$(rk-inspect --json --log-key "$GOLDEN/witnessed/log.vkey" "$GOLDEN/witnessed/leaf.staple" | jq .signed_root_time)
	cd "$GOLDEN/witnessed"
	pkisn-verify --log-key log.vkey --vendor-key vendor.pub --roots root.pem --witness-policy policy \
		--name leaf.example --cert leaf.chain --staple leaf.staple --at "@$at"
}

@test "sigsum-witness cosigns the log" {
	PATH=$PATH:$ROOT/build/sigsum/usr/bin
	command -v sigsum-witness || skip "sigsum-go is not installed, and could not be fetched"
	make_family
	file_key vendor ED25519
	file_key log ED25519
	openssl pkey -pubin -in log.pub -outform DER | tail -c 32 >raw
	od -An -v -tx1 raw | tr -d ' \n' | sigsum-key from-hex -o log.ssh
	pkisn-log init --dir log --origin "sigsum.org/v1/tree/$(sha256sum <raw | cut -c-64)" --key log.key \
		--roots root.pem --vendor-key vendor.pub --period 1
	sigsum-key generate -o theirs
	free_port >sigsum.at
	background peer env GODEBUG=httpmuxgo121=0 sigsum-witness -k theirs --log-key log.ssh --state-file state "127.0.0.1:$(cat sigsum.at)"
	mkdir sigsum
	sigsum-key to-vkey -k theirs.pub -t cosignature/v1 -n "sigsum.org/v1/witness/$(sigsum-key to-hash -k theirs.pub)" >sigsum/witness.vkey
	write_policy all sigsum
	start_log
	submit --wait leaf.chain
	witnessed leaf valid
	stop peer KILL
}
