#!/usr/bin/env bats
load common

ceremony() {
	new_token
	keygen root-rk --transcript log --operator 'Zoë' --backup 2/2 --backup-dir s
	make_root root --transcript log
	status 0 revoke_root a.rev --transcript log --json
}

@test "every step is recorded with its hashes, refusals and failures too" {
	ceremony
	FROM=now status 1 revoke_root b.rev --transcript log
	status 0 revoke_root b.rev --transcript log --dry-run
	status 2 rk-revoke --transcript log
	echo wrong >pin
	status 4 revoke_root b.rev --transcript log
	[ "$(jq -r .event log | tail -n 11 | xargs)" = "start intent done start refused start dry-run start failed start failed" ]
	for file in a.rev root.pem root-rk.pub s/share-1.txt; do
		grep -q "$(sha256sum <"$file" | cut -c-64)" log
	done
	serial=$(softhsm2-util --show-slots | awk '/Serial number/ { print $3; exit }')
	[ "$(tail -n 1 log | jq -r .details.token_serial)" = "$serial" ]
	status 1 grep -F -e "$PIN" -e "$(sed -n 2p root.key)" log
	status 0 rk-inspect log
	says Zoë "wrong PIN" "revoke_from $PAST" "Witness ___" "Signature ___"
}

@test "the head, in hex or words, shows a transcript that was cut or added to" {
	ceremony
	hex=$(field .transcript_head) words=$(field .transcript_head_words)
	status 0 rk-inspect --head "$hex" log
	sed 's/$/\r/' log >windows
	status 0 rk-inspect --head "${words^^}" windows
	head -n -1 log >short
	status 0 rk-inspect short
	says interrupted
	status 1 rk-inspect --head "$hex" short
	rk-drill --cert root.pem --key "$(uri root-rk)" --transcript log
	status 1 rk-inspect --head "$hex" log
	says "added after"
}

@test "a changed, dropped or moved record is found, and nothing is added to it" {
	ceremony
	for edit in '3s/Zoë/Eve/' '9s/done/fine/' 1d 4d '2{h;d};3G' '9s/..$//'; do
		sed "$edit" log >bad
		status 1 rk-inspect bad
		says record
		cp bad before
		status 1 revoke_root b.rev --transcript bad
		cmp bad before
	done
	status 3 revoke_root b.rev --transcript root.pem
	[ ! -e b.rev ]
}

@test "the intent is on disk before the token signs, and without it nothing is signed" {
	make_sealed_root
	status 5 quirky '' revoke_root x --transcript /dev/full
	[ ! -e calls ]
	status 137 quirky kill-at-sign revoke_root x --transcript log
	[ "$(tail -n 1 log | jq -r '[.event, .details.revoke_from] | @csv')" = '"intent",1709294400' ]
}

@test "programs that share a transcript keep its chain whole" {
	make_root root
	for _ in {1..8}; do
		rk-drill --cert root.pem --key root-rk.key --transcript log >/dev/null &
	done
	wait
	status 0 rk-inspect --json log
	[ "$(field .records)" -eq 24 ]
}

@test "golden files: a released transcript verifies and can be continued" {
	cp "$GOLDEN/transcript.jsonl" log
	status 0 rk-inspect --head "$(tail -n 1 log | jq -r .hash)" log
	rk-drill --cert "$GOLDEN/sub.pem" --key "$GOLDEN/sub-rk.key" --transcript log
	status 0 rk-inspect log
}
