#!/usr/bin/env bats
# Registering a CA's stock of leaves, once and from a timer.
load common
load online

setup() {
	enter "$BATS_TEST_TMPDIR"
	make_log
	start_log
	mkdir issued
	cp leaf.pem leaf.key issued
	forge leaves sub.pem sub.key site 100 >issued/bundle.pem
}

@test "bare leaves go in with --chain, and those with receipts are not sent again" {
	status 1 submit issued/leaf.pem
	openssl req -new -key leaf.key -subj /CN=old | openssl x509 -req -CA sub.pem -CAkey sub.key -days -1 -out issued/old.pem
	status 0 submit --json --chain sub.pem --receipt-dir receipts issued
	[ "$(field '.sent // "skipped"' | sort | uniq -c | xargs)" = "2 skipped 101 true" ]
	field .registered >first

	stop log
	status 0 submit --json --retry 0 --chain sub.pem --receipt-dir receipts issued
	field .registered | cmp - first
	start_log
	make_leaf new sub
	cp new.pem issued
	echo damaged >"$(echo receipts/"$(rk-inspect --json leaf.pem | jq -r .id)"-*)"
	status 0 submit --json --wait --chain sub.pem --receipt-dir receipts issued
	[ "$(field 'select(.sent) | .subject' | xargs)" = "leaf.example new.example" ]
	[ "$(field .proven | grep -c true)" -eq 102 ]
}

@test "a receipt of another log, or for another chain, does not count" {
	submit --receipt-dir receipts leaf.chain
	cert-issue-with-rk --yes --csr sub.csr --issuer root.pem --key root.key --rk sub-rk.pub --days 99 --out second.pem
	status 0 submit --json --chain second.pem --receipt-dir receipts leaf.pem
	[ "$(field .sent)" = true ]
	stop log
	rm -r log
	pkisn-log init --dir log --origin other.example/log --roots root.pem --vendor-key vendor.pub
	start_log
	status 0 submit --json --receipt-dir receipts leaf.chain
	[ "$(field .sent)" = true ]
}

@test "--wait says for what, a failure is printed once, and trying again is advised only where it helps" {
	echo -3 >clock # or the update may be due before there is time to say so
	FAULT_CLOCK=$PWD/clock LD_PRELOAD=$BUILD/tests/faults.so status 0 submit --wait leaf.chain
	[[ $output =~ waiting\ .*\ for\ the\ log\'s\ update\ of\ 2 ]]
	make_root stranger
	make_leaf other stranger
	status 1 submit other.chain
	[ "$(grep -c 'accepted root' <<<"$output")" -eq 1 ]
	never_says again
	stop log
	status 5 submit --retry 0 --chain sub.pem issued
	[ "$(grep -c 'FAILED for' <<<"$output")" -eq 1 ]
	says "101 of 102 FAILED" "run it again"
}
