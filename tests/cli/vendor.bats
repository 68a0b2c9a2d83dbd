#!/usr/bin/env bats
# Replacing the vendor's key.
load common
load online
load verdicts

@test "after a replacement only the new key revokes, and clients with either key see all revocations" {
	make_log
	start_log
	make_leaves sub first second
	file_key new ED25519
	revoke_leaf first vendor --vendor
	revoke_leaf leaf vendor --vendor
	revoke_leaf second new --vendor
	submit --wait leaf.chain first.rev
	status 1 submit second.rev
	monitor
	rk-replace-vendor --yes --key vendor.key --new-key new.key --out change
	status 0 submit --wait --receipt-dir receipts change change
	says "replacement of the vendor's key is in the log, proven"
	status 1 submit leaf.rev
	says "has been replaced"
	submit --wait second.rev
	export VENDOR
	for VENDOR in vendor.pub new.pub; do
		verdict leaf valid
		verdict first revoked
		verdict second revoked
	done
	status 0 monitor --check receipts
	[ "$(count_events vendor_key)" -eq 1 ]
	rk-inspect --log-key log/log.vkey receipts/*
	status 1 pkisn-tcrl build "${LOG[@]}" --dir copy --key vendor.key --out old.tcrl

	cp new.key vendor.key
	cp new.pub vendor.pub
	verdicts leaf=valid first=revoked second=revoked
	stop log
	pkisn-log check --dir log
}

@test "both keys may be in one token, but neither may be a revocation key" {
	new_token
	keygen old --role vendor
	keygen new --role vendor --algorithm p256
	keygen rk
	status 0 rk-replace-vendor --yes --key "$(uri old)" --new-key "$(uri new)" --out change --transcript transcript
	status 0 rk-inspect --json --vendor-key old.pub change
	[ "$(field .new_key_id)" = "$(rk-inspect --json new.pub | jq -r .key_id)" ]
	status 1 rk-inspect --vendor-key rk.pub change
	status 1 rk-replace-vendor --yes --key "$(uri old)" --new-key "$(uri rk)" --out x
	status 1 rk-replace-vendor --yes --key "$(uri old)" --new-key "$(uri old)" --out x
	[ ! -e x ]
}

@test "a log refuses a replacement by a stranger, a damaged one, and a return to an earlier key" {
	make_log
	start_log
	file_key new ED25519
	rk-replace-vendor --yes --key sub.key --new-key new.key --out stranger
	rk-replace-vendor --yes --key vendor.key --new-key new.key --out change
	rk-replace-vendor --yes --key new.key --new-key vendor.key --out back
	{
		head -n 1 change
		{ first_block change | head -c -8 && printf 12345678; } | base64
		tail -n 1 change
	} >damaged
	status 1 submit stranger
	status 1 submit damaged
	says "not signed by both keys"
	submit change
	status 1 submit back
	says "has been the vendor's before"
}
