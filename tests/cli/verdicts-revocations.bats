#!/usr/bin/env bats
# Verdicts where revocations meet: which decides, what a cure spares, and what a thief can revoke.
load common
load online
load verdicts

setup() {
	enter "$BATS_TEST_TMPDIR"
	make_log
	start_log
	make_leaf forged sub
	records leaf.pem
}

# Registers the honest site, then the forgery, whose time is $theft.
steal_sub() {
	submit --wait leaf.chain
	theft=$(registered forged.chain)
}

in_30_days() {
	date -d '30 days' +%s
}

# The vendor retires sub ahead of time, in vendor.rev.
sign_sunset() {
	revoke_ca sub vendor "$(in_30_days)" --vendor --reason cessationOfOperation
}

@test "the vendor's sunset after a cure does not bring the forgery back" {
	steal_sub
	cure sub
	sign_sunset
	submit --wait vendor.rev
	verdicts leaf=valid forged=issuer_distrusted
}

@test "a CA that retires itself after a cure does not bring the forgery back" {
	steal_sub
	revoke_ca sub root "$theft" --reason cACompromise
	submit --wait root.rev
	revoke_ca sub sub-rk "$(date +%s)" --reason cessationOfOperation
	submit --wait sub-rk.rev
	verdicts leaf=valid forged=issuer_distrusted
}

@test "the vendor's sunset does not stop a later cure" {
	steal_sub
	sign_sunset
	submit --wait vendor.rev
	cure sub
	verdicts leaf=valid forged=issuer_distrusted
}

@test "a rogue CA cannot answer its root's revocation with a future date" {
	steal_sub
	revoke_ca sub root "$theft" --reason privilegeWithdrawn
	revoke_ca sub sub-rk "$(in_30_days)"
	submit --wait root.rev sub-rk.rev
	verdicts leaf=valid forged=issuer_distrusted
}

@test "only the vendor's --overrule undoes a stolen revocation key's work, and the monitor tells of it" {
	steal_sub
	revoke_ca sub sub-rk 0 --reason cACompromise
	revoke_ca sub vendor "$theft" --vendor --reason cACompromise
	submit sub-rk.rev
	status 0 submit --wait --json vendor.rev
	report=$(field '[.in_force, .changes, (.why | length > 0)] | @csv')
	verdicts leaf=issuer_distrusted forged=issuer_distrusted
	[ "$report" = true,false,true ]
	status 0 monitor --watch sub.pem
	[ "$(count_events overrule)" -eq 0 ]

	revoke_ca sub vendor "$theft" --vendor --reason cACompromise --overrule
	submit --wait vendor.rev
	verdicts leaf=valid forged=issuer_distrusted
	status 0 monitor --watch sub.pem
	[ "$(count_events overrule)" -eq 1 ]
}

@test "a leaf that the CA revoked after the theft stays revoked if that is spared, on a cross-signed path too" {
	cross_sign
	make_leaf gone sub
	through cross leaf gone
	revoke_leaf gone sub
	records gone.pem gone.rev
	submit leaf.chain gone.chain
	submit --wait leaf-cross.chain gone-cross.chain
	submit forged.chain
	submit --wait gone.rev
	verdicts gone=revoked gone-cross=revoked
	cure sub --spare
	verdicts leaf=valid leaf-cross=valid gone=revoked gone-cross=revoked forged=issuer_distrusted
}

@test "sparing keeps the CA's late and never-logged work, and none of the thief's" {
	make_leaves sub late unlogged gone doomed later
	for name in gone doomed leaf; do revoke_leaf $name sub; done
	records late.pem unlogged.pem {gone,doomed}.{pem,rev} # leaf.rev is the thief's
	submit --wait leaf.chain gone.chain doomed.chain
	submit forged.chain
	submit --wait leaf.rev late.chain gone.rev
	find_cutoff sub --spare
	[ "$(field '[.spared, .never_logged] | @csv')" = 4,2 ]
	sign_cutoff sub
	says "Spared 4"
	submit --wait sub.rev
	submit --wait unlogged.chain doomed.rev
	verdicts leaf=valid late=valid unlogged=valid gone=revoked doomed=revoked forged=issuer_distrusted
	refused_or_distrusted later
}

@test "the cure of a parent undoes the revocation key that its thief gave a child" {
	make_sub child sub
	make_leaf site child
	BETWEEN=child through sub site
	records child.pem site.pem
	submit --wait site-sub.chain
	reissue thief child sub
	revoke_ca thief thief-rk 0 --chain sub.pem --reason cACompromise
	submit thief-rk.rev
	submit --wait forged.chain
	verdicts site-sub=issuer_distrusted
	cure sub
	verdicts site-sub=valid forged=issuer_distrusted
}

# cannot_revoke_itself CA ISSUER: the issuer puts the thief's revocation key into a certificate for the
# CA's name and key. Whether or not the log takes what that key signs, the CA's sites are unharmed.
cannot_revoke_itself() {
	local extension=1.2.840.113556.1.8000.2554.55425.31510.52064.17666.38089.5767799.7372082.1
	file_key thief-rk ED25519
	cp "$1.key" thief.key
	issue_ca thief "$2" "/O=Test/CN=$1" "$extension=DER:$(first_block thief-rk.pub | basenc --base16 -w0)"
	revoke_ca thief thief-rk 0 --chain "$2.pem" --chain sub.pem --reason cACompromise
	make_leaf late sub
	submit --wait leaf.chain
	run submit thief-rk.rev
	[ "$status" -le 1 ]
	submit --wait late.chain
	verdicts leaf=valid late=valid
}

@test "a CA's key cannot give itself a revocation key in a self-issued certificate" {
	cannot_revoke_itself sub sub
}

@test "a root's key cannot give itself a revocation key in a certificate that the log has not accepted" {
	cannot_revoke_itself root root
}

@test "a CA's key cannot give itself a revocation key through a sub-CA that cross-signs it" {
	make_sub child sub
	cannot_revoke_itself sub child
}
