#!/usr/bin/env bats
# The golden files of version 2 of the rules: a cure that spares, an overrule, a new vendor key,
# and a filter.
load common
load online

AT=(--at 2026-12-20T12:00:00Z)

setup() {
	enter "$BATS_TEST_TMPDIR"
	cp -r "$GOLDEN"/rules-2/. .
	export LONG_STOPPED=yes
}

@test "the offline files verify, and the same plan signs the same bytes" {
	for file in sub.cutoff sub.rev overrule.rev vendor.change; do
		status 0 rk-inspect --vendor-key vendor.pub $file
	done
	rk-revoke --yes --cert sub.pem --chain root.pem --key sub-rk.key --cutoff sub.cutoff --reason cACompromise --out again.rev
	cmp again.rev sub.rev
}

@test "the staples and the TCRL give their verdicts" {
	for pair in late:valid forged:issuer_distrusted gone:revoked; do
		chain=(--name "${pair%:*}.example" --cert "${pair%:*}.chain" "${AT[@]}")
		judged "${pair#*:}" "${chain[@]}" --staple "${pair%:*}.staple"
		judged "${pair#*:}" "${chain[@]}" --staple "${pair%:*}.commitment" --tcrl list.tcrl
	done
}

@test "the log and a light monitor's copy open whole" {
	status 0 pkisn-log check --json --dir log
	[ "$(field '[.rules, .revocations] | @csv')" = 2,3 ]
	start_log
	COPY=light status 1 monitor --light --cert forged.chain
	says "logged after its issuer was revoked"
}

@test "a TCRL with a filter, and its delta, give their verdicts" {
	cp "$GOLDEN"/filtered/* .
	cp log.vkey log
	by_filter() {
		ROOTS=roots.pem judged "$2" --name "${1%-*}.example" --cert "$1.chain" --staple "$1.commitment" \
			--tcrl first.tcrl --at 2026-12-21T12:00:00Z
	}
	by_filter leaf valid
	by_filter later valid
	by_filter gone revoked
	by_filter gone-cross revoked
	pkisn-tcrl apply --log-key log.vkey --vendor-key vendor.pub --max-age 4000000000 --tcrl first.tcrl second.delta
	cmp first.tcrl second.tcrl
	by_filter leaf valid
	by_filter later revoked
	by_filter gone revoked
}
