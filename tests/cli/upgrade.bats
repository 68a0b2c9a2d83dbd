#!/usr/bin/env bats
# A released log, whose cure left a forgery valid below the CA's renewed certificate, is upgraded.
load common
load online
load verdicts
load released

setup() {
	need_released
	enter "$BATS_TEST_TMPDIR"
	released make_log
	released start_log
	reissue renewed sub root
	make_leaves sub forged later
	make_leaf apart root
	through renewed leaf forged later
	submit --wait leaf.chain leaf-renewed.chain apart.chain
	revoke_ca sub sub-rk "$(registered forged.chain)" --reason cACompromise
	status 0 submit --wait --json sub-rk.rev
	submit --wait forged-renewed.chain
}

@test "before the upgrade, today's programs work with it and say what it cannot do" {
	[ "$(field .in_force)" = null ]
	says "cannot tell whether the revocation is in force"
	verdict leaf valid
	records leaf.pem later.pem
	find_cutoff renewed --spare
	says "the log has the first rules"
	sign_cutoff renewed
	status 1 submit renewed.rev
	says "cannot spare"
	fresh_tcrl
	[ "$(released answer by_tcrl leaf)" = "0 valid" ]
	[ "$(answer by_light_monitor leaf)" = "0 valid" ]
}

@test "pkisn-log check lists the CA concerned, and the upgrade corrects every client's verdict" {
	[ "$(released answer by_staple forged-renewed)" = "0 valid" ]
	released monitor
	COPY=light released monitor --light
	released fresh_tcrl
	stop log
	status 0 pkisn-log check --json --dir log
	[ "$(field '[.rules, (.changed_cas[] | .id, .leaves_now_invalid, .leaves_now_valid)] | join(" ")')" = \
		"1 $(rk-inspect --json renewed.pem | jq -r .id) 1 0" ]

	start_log
	await_update
	verdicts leaf=valid leaf-renewed=valid forged=issuer_distrusted forged-renewed=issuer_distrusted
	status 1 submit later-renewed.chain
	COPY=fresh monitor
	stop log
	status 0 pkisn-log check --json --dir log
	[ "$(field '[.rules, (.changed_cas | length)] | @csv')" = 2,0 ]
}

@test "afterwards a released client accepts what it would judge rightly, and refuses the rest" {
	stop log
	start_log
	await_update
	for chain in apart leaf forged forged-renewed; do
		staple $chain >/dev/null 2>&1
		released answer client --name "${chain%-*}.example" --cert $chain.chain --staple $chain.staple >>answers
	done
	[ "$(xargs <answers)" = "0 valid 0 valid 1 issuer_distrusted 1 bad_staple" ]
	fresh_tcrl
	[[ $(released answer by_tcrl forged-renewed) != 0* ]]
	COPY=old run released monitor
	[ "$status" -ne 0 ]
	says "needs a later PKISN"
	never_says MISBEHAVIOUR
}
