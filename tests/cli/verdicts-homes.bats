#!/usr/bin/env bats
# Verdicts where a stranger or a thief was the first to log something.
load common
load online
load verdicts

setup() {
	enter "$BATS_TEST_TMPDIR"
	make_log
	start_log
}

@test "a stranger who logs a CA's own certificate first cannot move its home later" {
	submit leaf.chain
	cross_sign
	make_sub child sub
	reissue strangers child stranger
	make_leaves child site forged
	BETWEEN=child through sub site forged
	cat child.pem cross.pem stranger.pem >borrowed.chain
	submit borrowed.chain
	submit strangers.pem
	submit --wait site-sub.chain
	revoke_ca strangers strangers-rk 0 --chain stranger.pem
	revoke_ca cross stranger 0 --chain stranger.pem
	submit_logged strangers-rk.rev
	submit_logged stranger.rev
	verdicts leaf=valid site-sub=valid
	status 0 monitor --watch child.pem
	[ "$(count_events ca_revoked)" -eq 0 ]
}

@test "pkisn-submit tells of an earlier certificate for the key, even if that is cut off" {
	make_root stranger
	accept_root stranger
	make_sub mid stranger
	reissue squatter sub mid
	cat mid.pem >>squatter.pem
	submit squatter.pem
	revoke_ca mid stranger 0 --chain stranger.pem
	submit stranger.rev
	status 0 submit sub.pem
	says "first logged under another issuer: O=Test, CN=stranger > O=Test, CN=mid"
}

@test "a child's cure survives its parent's, though the parent's thief copied its revocation key" {
	issue_ca child sub /O=Test/CN=child
	make_leaves child site forged
	BETWEEN=child through sub site forged
	reissue renewed child sub
	cert-issue-with-rk --yes --reissue child.pem --issuer sub.pem --key sub.key --rk renewed-rk.pub --out copy.pem
	records child.pem renewed.pem
	submit --wait site-sub.chain
	tee -a copy.pem <sub.pem >>renewed.pem
	submit copy.pem
	submit renewed.pem
	revoke_ca renewed renewed-rk "$(registered forged-sub.chain)" --chain sub.pem
	submit --wait renewed-rk.rev
	cure sub --spare
	verdicts site-sub=valid forged-sub=issuer_distrusted
}

@test "pkisn-submit names a path that is older than the key's new home, and that the home's revocation key misses" {
	cross_sign
	submit leaf.chain
	make_sub child sub
	reissue moved child root
	cat child.pem cross.pem stranger.pem >older.chain
	submit older.chain
	revoke_ca sub root 0
	submit_logged root.rev
	submit moved.pem
	revoke_ca moved moved-rk 0
	status 1 submit --wait --json moved-rk.rev
	[ "$(field '[.in_force, (.open_paths | length)] | @csv')" = false,1 ]
	[[ $(field '.open_paths[0].path | join(" ")') == *stranger*sub*child* ]]
}
