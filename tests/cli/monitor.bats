#!/usr/bin/env bats
# Monitors, against honest logs and logs that really misbehave.
load common
load online

# proves KIND [FOLDER]: the one evidence file verifies offline, but not under another key or damaged.
proves() {
	local file=("${2:-copy/evidence}"/*.evidence)
	[ ${#file[@]} -eq 1 ]
	status 0 rk-inspect --json --log-key log/log.vkey "${file[0]}"
	[ "$(field .kind)" = "$1" ]
	status 1 rk-inspect --log-key "$GOLDEN/log/log.vkey" "${file[0]}"
	sed '3y/ABCDEFGHIJKLM/BCDEFGHIJKLMA/' "${file[0]}" >damaged
	run ! rk-inspect --log-key log/log.vkey damaged
	rm "${file[0]}"
}

busy_log() {
	make_log
	start_log
	forge leaves sub.pem sub.key site 300 | cat - sub.pem >many.pem
	submit --wait --receipt-dir receipts leaf.chain many.pem >/dev/null
}

# caught WORDS ROGUE_ARGUMENT...: from the honest log in ./honest.
caught() {
	rm -rf log copy
	cp -r honest log
	rogue log "${@:2}"
	status 1 monitor
	says MISBEHAVIOUR "$1"
	proves invalid_entry
}

@test "an honest log is never accused: not resumed, not from a stale or damaged cache" {
	busy_log
	monitor
	cp log/public/checkpoint early
	revoke_leaf leaf leaf
	revoke_sub now
	submit --wait --receipt-dir receipts leaf.rev sub.rev
	for form in pem serverinfo; do
		staple leaf --format $form
		status 0 monitor --check receipts --check leaf.staple --cert leaf.chain
	done
	status 2 pkisn-monitor "${LOG[@]}" --vendor-key sub.pub --dir elsewhere --once
	stop log
	start_static_log
	monitor
	cp early log/public/checkpoint
	monitor
	printf 'oops' | dd of=log/public/tile/entries/000 bs=1 seek=9000 conv=notrunc
	COPY=fresh status 5 monitor
	[ -z "$(find . -name '*.evidence')" ]
}

@test "each kind of invalid entry becomes evidence" {
	busy_log
	revoke_sub now
	submit --wait sub.rev
	stop log
	mv log honest
	mkdir impostor
	(cd impostor && make_family)
	make_leaf late sub
	sk-revoke-leaf --yes --cert leaf.chain --vendor --key impostor/sub.key --out fake.rev
	revoke_leaf leaf sub
	start_static_log
	caught "path validation" cert sub.pem impostor/leaf.pem
	caught "logged after its issuer was revoked" cert sub.pem late.pem
	caught "there already" cert sub.pem leaf.pem
	caught "claims to be signed by the vendor" revocation fake.rev
	caught "would not count" revocation leaf.rev
	caught "damaged" garbage
	caught "does not follow" backdate
	caught "RevTree root" wrong-root
}

# Leaves the log as it was before "$@": what an operator does who restores a backup.
then_forget() {
	stop log
	cp -r log backup
	start_log
	"$@"
	stop log
	rm -r log
	mv backup log
	start_log
	await_update
	await_update
}

@test "a broken chain commitment and a revocation left out become evidence" {
	busy_log
	make_leaf lost sub
	revoke_leaf leaf leaf
	submit_both() {
		submit --receipt-dir chain lost.chain
		submit --receipt-dir revocation leaf.rev
	}
	then_forget submit_both
	status 1 monitor --check chain
	proves broken_commitment
	status 1 monitor --check revocation
	proves revocation_left_out
	COPY=light status 1 monitor --light --check revocation
	proves revocation_left_out light/evidence
}

@test "a broken commitment to a TCRL becomes evidence" {
	busy_log
	monitor
	build() {
		pkisn-tcrl build "${LOG[@]}" --dir copy --key vendor.key --out list.tcrl
	}
	then_forget build
	status 1 monitor --check list.tcrl
	proves broken_commitment
	rm list.tcrl
	build
	await_update
	await_update
	status 0 monitor --check list.tcrl
	says "has kept"
}

@test "a wrong RevTree root in a log of more than 11 MiB becomes evidence" {
	make_log
	start_log
	for n in {1..300}; do echo "DNS:$n.$(printf %060d 0).$(printf %060d 0).example"; done | paste -sd, >names
	for n in {1..320}; do
		openssl req -x509 -key leaf.key -subj "/CN=$n" -CA sub.pem -CAkey sub.key -days 30 \
			-addext "subjectAltName=$(cat names)" -addext basicConstraints=CA:FALSE
	done >large.pem
	submit --wait --chain sub.pem large.pem >/dev/null
	stop log
	rogue log wrong-root
	start_static_log
	status 1 monitor
	[ "$(cat copy/evidence/* | wc -c)" -gt $((16 << 20)) ]
	tac copy/evidence/* | sed '1,/^-----BEGIN/d' | tac >short
	status 3 rk-inspect --log-key log/log.vkey short
	proves invalid_entry
}

@test "two histories become evidence, for a monitor, a staple and a client" {
	busy_log
	make_leaf lost sub
	see_fork() {
		submit --wait lost.chain
		verdict lost valid --state seen
		monitor
		COPY=light monitor --light
	}
	then_forget see_fork
	status 1 monitor
	proves two_roots
	COPY=light status 1 monitor --light
	proves two_roots light/evidence
	COPY=fresh status 1 monitor --check lost.staple
	proves two_roots fresh/evidence
	background mirror pkisn-monitor "${LOG[@]}" --vendor-key vendor.pub --dir fresh --listen 127.0.0.1:0 --interval 1
	mirror=$(url_of mirror)
	eventually eval "! pkisn-verify --log-key log/log.vkey --state seen --monitor $mirror --evidence-dir found"
	proves two_roots found
}

@test "a mirror needs no log key to serve proofs, and confirms a client's roots" {
	busy_log
	verdict leaf valid --state seen
	background mirror pkisn-monitor "${LOG[@]}" --vendor-key vendor.pub --dir copy --listen 127.0.0.1:0 --interval 1
	background light pkisn-monitor "${LOG[@]}" --vendor-key vendor.pub --dir light --listen 127.0.0.1:0 --interval 1 --light
	for server in mirror light; do
		url=$(url_of $server)
		for query in "root?time=$(registered leaf.chain)" 'inclusion?index=7&size=290' 'consistency?old=9&size=290'; do
			diff <(curl -sf "$url/v1/$query") <(curl -sf "$URL/v1/$query")
		done
		cp seen mine
		status 0 pkisn-verify --json --log-key log/log.vkey --state mine --monitor "$url"
		[ "$(field '[.roots_confirmed, .roots_waiting] | @csv')" = 1,0 ]
	done
	revoke_leaf leaf leaf
	submit --wait leaf.rev
	LOG=(--log "$(url_of mirror)" --log-key log/log.vkey)
	eventually eval 'staple leaf --json 2>&1 | grep -q "\"revoked\":true"'
	verdict leaf revoked
	status 5 submit leaf.rev
}

@test "--watch tells of issuance, revocations, bursts and shared keys, once, and through a hook" {
	busy_log
	sk-revoke-leaf --yes --batch many.pem --chain sub.pem --key sub.key --out many.rev
	cp sub.key twin.key
	make_leaf twin root
	make_leaf unrelated root
	submit --wait many.rev twin.chain unrelated.chain >/dev/null
	revoke_sub now
	submit --wait sub.rev
	status 5 monitor --watch sub.pem --hook false
	printf '#!/bin/sh\ncat >>hooked\n' >'hook; true'
	chmod +x 'hook; true'
	monitor --watch sub.pem --hook './hook; true' >events
	[ "$(jq -r .event hooked | sort | uniq -c | xargs)" = "1 burst 1 ca_revoked 301 issued 300 revoked 1 same_key" ]
	grep -v synced events | cmp - hooked
	status 0 monitor --watch sub.pem
	[ "$(field .event)" = synced ]
}

@test "a light monitor gives periods from hashes, and survives a torn file" {
	busy_log
	monitor --light
	[ "$(stat -c %s copy/light.dat)" -le $((36 * $(log_size) + $(wc -c <cas.pem))) ]
	status 0 monitor --light --cert leaf.chain
	revoke_leaf leaf leaf
	submit --wait leaf.rev
	printf '\0\0\1\0torn' >>copy/light.dat
	for copy in light full; do
		[ $copy = light ] && mode=(--light) || mode=()
		status 1 monitor "${mode[@]}" --json --cert leaf.chain
		[ "$(field 'select(.event == "chain") | .periods[2].revocations[0].authority')" = owner ]
	done
}

@test "golden files: released copies resume, and released evidence verifies" {
	cp -r "$GOLDEN"/{log,monitor,light,vendor.pub} .
	export LONG_STOPPED=yes
	for name in revocation wrong-root fork promise; do
		status 0 rk-inspect --log-key log/log.vkey "$GOLDEN/$name.evidence"
	done
	for name in wrong-root tcrl; do
		status 0 rk-inspect --log-key "$GOLDEN/runs/log.vkey" "$GOLDEN/runs/$name.evidence"
	done
	start_log
	COPY=monitor status 1 monitor --cert "$GOLDEN/leaf.rev" --staple "$GOLDEN/leaf.receipt"
	says "revoked by its owner"
	COPY=light status 1 monitor --light --cert "$GOLDEN/leaf.rev"
	says "revoked by its owner"
}

@test "a running monitor tells of a log that has stopped" {
	make_log
	start_static_log
	echo 0 >clock
	background mirror env FAULT_CLOCK="$PWD/clock" LD_PRELOAD="$BUILD/tests/faults.so" \
		pkisn-monitor "${LOG[@]}" --vendor-key vendor.pub --dir copy --interval 1 --listen 127.0.0.1:0
	curl -f "$(url_of mirror)/health"
	echo 200000 >clock
	eventually grep '"event":"stale"' mirror.out
	status 22 curl -f "$(url_of mirror)/health"
	status 2 client --name leaf.example --state seen --monitor "$(url_of mirror)"
}

@test "a mirror cannot take a pending revocation out of a staple" {
	PERIOD=5 make_log
	start_log
	submit --wait leaf.chain
	revoke_leaf leaf leaf
	submit leaf.rev
	verdict leaf revoked
	background mirror pkisn-monitor "${LOG[@]}" --vendor-key vendor.pub --dir copy --listen 127.0.0.1:0
	pkisn-staple --log "$(url_of mirror)" --log-key log/log.vkey --cert leaf.chain --out leaf.staple || [ $? -eq 5 ]
	judged revoked --name leaf.example --cert leaf.chain --staple leaf.staple
}
