#!/usr/bin/env bats
# A TCRL with so many revoked leaves that it has a filter.
load common
load online
load verdicts

# "gone" is revoked among 300 others, and "leaf" is not.
setup() {
	enter "$BATS_TEST_TMPDIR"
	make_log
	start_log
	make_leaf gone sub
	forge leaves sub.pem sub.key many 300 | cat - gone.pem >revoked.pem
	sk-revoke-leaf --yes --batch revoked.pem --chain sub.pem --key sub.key --out many.rev >/dev/null
	submit --wait leaf.chain many.rev >/dev/null
	fresh_tcrl
}

# filters_and_hashes FILE
filters_and_hashes() {
	rk-inspect --json --log-key log/log.vkey --vendor-key vendor.pub "$1" | jq -c '[.filters, .marks]'
}

@test "the list is small, gives every client's verdict, and a monitor finds it complete" {
	[ "$(filters_and_hashes current.tcrl)" = '[1,0]' ]
	[ "$(wc -c <current.tcrl)" -lt 600 ]
	await_update
	status 0 monitor --json
	[ "$(count_events tcrl_complete)" -eq 1 ]
	verdicts leaf=valid gone=revoked
}

@test "leaves that are newer than the list are valid" {
	make_leaves sub new{1..8}
	submit --wait new?.chain >/dev/null
	for name in new{1..8}; do
		[ "$(answer by_tcrl "$name")" = "0 valid" ]
	done
}

@test "a revoked leaf that is registered again on a path newer than the list stays revoked" {
	cross_sign
	through cross gone leaf
	status 0 submit --wait gone-cross.chain leaf-cross.chain
	[ "$(answer by_tcrl gone-cross)" = "1 revoked" ]
	[ "$(answer by_tcrl leaf-cross)" = "0 valid" ]
	status 0 rk-inspect --json --log-key log/log.vkey gone-cross.commitment
	[ "$(field .already_revoked)" = true ]
	verdicts gone-cross=revoked leaf-cross=valid
}

@test "a staple ceases to say so once the revocation is undone" {
	cross_sign
	make_leaf victim sub
	through cross victim
	submit --wait victim.chain
	revoke_leaf victim sub
	theft=$(registered victim.rev)
	submit --wait victim-cross.chain
	[ "$(answer by_tcrl victim-cross)" = "1 revoked" ]
	revoke_sub "@$theft"
	submit --wait sub.rev
	by_tcrl victim-cross || true
	status 0 rk-inspect --json --log-key log/log.vkey victim-cross.commitment
	[ "$(field .already_revoked)" = false ]
}

@test "--no-filter lists hashes, and a delta leads from either kind of list to the other" {
	cp current.tcrl client.tcrl
	for option in --no-filter --json; do
		await_update
		monitor >/dev/null
		pkisn-tcrl build "${LOG[@]}" --dir copy --key vendor.key $option --out next$option.tcrl
		pkisn-tcrl delta --base client.tcrl --new next$option.tcrl --out next$option.delta
		pkisn-tcrl apply --log-key log/log.vkey --vendor-key vendor.pub --tcrl client.tcrl next$option.delta
		cmp client.tcrl next$option.tcrl
	done
	[ "$(filters_and_hashes next--no-filter.tcrl)" = '[0,301]' ]
	await_update
	status 0 monitor --json
	[ "$(count_events tcrl_complete)" -ge 1 ]
}
