#!/usr/bin/env bats
# rk-revoke and sk-revoke-leaf, beyond the policy.
load common

@test "the plan says what stays valid, in UTC whatever the zone" {
	make_family
	TZ=Asia/Tokyo status 0 rk-revoke --dry-run --cert root.pem --key root-rk.key --from '2024-03-01 13:00:00+01:00' --out x
	says "Stays valid" "Becomes invalid" "before $PAST" "cannot be undone" "keeps no record"
	[ ! -e x ]
}

@test "a future time needs its flag, and one after the expiry is remarked on" {
	make_family
	status 1 rk-revoke --yes --cert root.pem --key root-rk.key --from 2070-01-01T00:00:00Z --out x
	says --allow-future
	status 0 rk-revoke --dry-run --cert root.pem --key root-rk.key --from 2099-01-01T00:00:00Z --allow-future --out x
	says expires
	status 2 rk-revoke --yes --cert root.pem --key root-rk.key --from 2024-03-01 --out x
	status 2 rk-revoke --yes --cert root.pem --key root-rk.key --from now --from "$PAST" --out x
	status 2 rk-revoke --yes --cert root.pem --key root-rk.key --from now --reason certificateHold --out x
	status 0 rk-revoke --yes --json --cert root.pem --key root-rk.key --from 2070-01-01T00:00:00Z --allow-future --out x
	[ "$(field .revoke_from)" = 3155760000 ]
}

@test "a revocation key works once, and exports the same file again" {
	make_sealed_root --algorithm p256 # ECDSA would never sign the same bytes twice
	status 0 quirky '' revoke_root dry --dry-run
	status 0 quirky '' revoke_root a.rev
	status 0 quirky '' revoke_root b.rev
	says "exported again"
	cmp a.rev b.rev
	FROM=now status 1 quirky '' revoke_root c.rev
	says "already used" "--from $PAST --reason unspecified" --supersede
	status 1 quirky '' revoke_root c.rev --reason cACompromise
	[ ! -e c.rev ]
	[ "$(calls sign)" -eq 1 ]
}

@test "a superseded message is no longer exported" {
	make_sealed_root
	revoke_root a.rev
	FROM=@1600000000 status 0 revoke_root b.rev --supersede
	says SUPERSEDES
	status 1 revoke_root c.rev
	FROM=@1600000000 status 0 revoke_root c.rev
	cmp b.rev c.rev
}

@test "of two officers who confirm different times, one is refused" {
	make_sealed_root
	cat >race.exp <<-'END'
		spawn rk-revoke --cert root.pem --key [lindex $argv 0] --from now --out late.rev
		expect "to stop: "
		exec rk-revoke --yes --cert root.pem --key [lindex $argv 0] --from @5 --out early.rev
		send "revoke\r"
		expect eof
		exit [lindex [wait] 3]
	END
	status 1 expect race.exp "$(uri root-rk)"
	[ ! -e late.rev ]
	FROM=@5 status 0 revoke_root again.rev
}

@test "no file is overwritten, not even through a link" {
	make_sealed_root
	echo precious >taken
	ln -s nowhere dangling
	status 5 revoke_root taken
	status 5 revoke_root dangling
	[ "$(cat taken)" = precious ]
	[ ! -e nowhere ]
	FROM=now status 0 revoke_root free
}

@test "an owner needs only certbot's two files" {
	make_family
	PKCS11_MODULE_PATH=/nonexistent status 0 sk-revoke-leaf --yes --cert leaf.chain --key leaf.key --reason key-compromise --out x
	tail -n "$(wc -l <leaf.chain)" x | cmp - leaf.chain
	status 0 rk-inspect --json x
	[ "$(field '[.authority, .reason, .site] | join(" ")')" = "owner keyCompromise leaf.example" ]
}

@test "a batch takes a bundle or a folder, each leaf once, after one login" {
	make_family
	new_token
	softhsm2-util --import sub.key --token vault --label sub --id 01 --pin "$PIN"
	mkdir -p batch/more
	forge leaves sub.pem sub.key site 1200 >batch/bundle.pem
	cp leaf.chain leaf.key batch
	openssl x509 -in leaf.pem -outform DER -out batch/more/again.cer
	status 0 quirky '' sk-revoke-leaf --yes --json --batch batch --chain cas.pem --key "$(uri sub)" --out all.rev
	says "signed 1201 of 1201" "1 CA certificates, which are NOT revoked; 1 repeats"
	[ "$(calls login)" -eq 1 ]
	[ "$(rk-inspect --json all.rev | jq -r 'select(.valid) | .target' | sort -u | wc -l)" -eq 1201 ]
	status 0 sk-revoke-leaf --yes --json --batch batch/bundle.pem --chain cas.pem --key root.key --out some.rev
	[ "$(field .count)" -eq 1200 ]
}

@test "one bad member stops a batch before anything is signed" {
	make_family
	make_root other
	make_leaf foreign other
	mkdir batch
	cp leaf.pem foreign.pem batch
	status 1 sk-revoke-leaf --yes --batch batch --chain cas.pem --key sub.key --out x
	says batch/foreign.pem foreign.example
	echo notes >batch/foreign.pem
	status 3 sk-revoke-leaf --yes --batch batch --chain cas.pem --key sub.key --out x
	[ ! -e x ]
	status 0 sk-revoke-leaf --yes --batch batch --skip-other-files --chain cas.pem --key sub.key --out x
}

@test "a batch that changes after its confirmation is not signed" {
	make_family
	forge leaves sub.pem sub.key site 2 >batch.pem
	cat >swap.exp <<-'END'
		spawn sk-revoke-leaf --batch batch.pem --chain cas.pem --key sub.key --out x
		expect "to stop: "
		exec cat leaf.pem >>batch.pem
		send "revoke\r"
		expect eof
		exit [lindex [wait] 3]
	END
	status 3 expect swap.exp
	says changed
	[ ! -e x ]
}

@test "a batch's memory does not grow with its certificates' size" {
	[ -z "$SANITIZE" ] || skip "a sanitizer keeps freed memory"
	make_family
	for size in 10 30000; do
		forge leaves sub.pem sub.key site 1000 "$size" >"$size.pem"
		/usr/bin/time -f %M -o "$size.kb" sk-revoke-leaf --yes --batch "$size.pem" --chain cas.pem --key sub.key --out "$size.rev"
	done
	[ $(($(cat 30000.kb) - $(cat 10.kb))) -lt 4000 ]
}

@test "golden files: both formats are written and read as released" {
	status 0 rk-revoke --yes --cert "$GOLDEN/sub.pem" --chain "$GOLDEN/root.pem" --key "$GOLDEN/sub-rk.key" \
		--from "$PAST" --reason cACompromise --out ca.rev
	cmp ca.rev "$GOLDEN/ca.rev"
	status 0 sk-revoke-leaf --yes --cert "$GOLDEN/leaf.pem" --chain "$GOLDEN/sub.pem" --key "$GOLDEN/leaf.key" \
		--reason keyCompromise --out leaf.rev
	cmp leaf.rev "$GOLDEN/leaf.rev"
	status 0 rk-inspect "$GOLDEN/ca.rev"
	status 0 rk-inspect "$GOLDEN/leaf.rev"
}

@test "golden files: a released token keeps its role and its message" {
	cp -r "$GOLDEN/token" tokens/golden
	status 0 rk-revoke --yes --cert "$GOLDEN/sub.pem" --chain "$GOLDEN/root.pem" --key "$(uri sub-rk)" \
		--from "$PAST" --reason cACompromise --out ca.rev
	says "exported again"
	cmp ca.rev "$GOLDEN/ca.rev"
	status 1 rk-revoke --yes --cert "$GOLDEN/root.pem" --key "$(uri sub-rk)" --vendor --from now --out x
}

@test "rk-inspect rejects a revocation beside the wrong or a damaged certificate" {
	make_family
	make_leaf other sub
	sk-revoke-leaf --yes --cert leaf.chain --key sub.key --out good.rev
	sed '/END PKISN/q' good.rev >bare.rev
	cat bare.rev other.chain >swapped.rev
	status 1 rk-inspect swapped.rev
	cat bare.rev leaf.pem >orphan.rev
	status 1 rk-inspect orphan.rev
	status 0 rk-inspect --chain leaf.chain bare.rev
	head -c -40 good.rev >short.rev
	status 3 rk-inspect short.rev
}
