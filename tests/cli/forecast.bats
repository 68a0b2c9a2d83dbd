#!/usr/bin/env bats
# pkisn-impact's forecast is the log's real history and the proposed revocation.
load common
load online
load verdicts

setup() {
	enter "$BATS_TEST_TMPDIR"
	make_log
	start_log
	make_leaf forged sub
	records leaf.pem
	submit --wait leaf.chain
}

@test "it says that the revocation key is spent, and which path the issuer cannot close" {
	cross_sign
	through cross forged
	revoke_ca sub sub-rk "$(date -d '20 days' +%s)" --reason cACompromise
	submit --wait sub-rk.rev forged.chain forged-cross.chain
	find_cutoff sub
	[ "$(field '[.signer, .open_paths, .missed, .kept, .lost] | @csv')" = '"issuer",1,1,2,0' ]
	says "revocation key is spent" "CN=stranger > O=Test, CN=sub STAYS VALID"
}

@test "it counts an earlier revocation, and says when the new one would change nothing" {
	revoke_ca sub root 0 --reason cACompromise
	submit --wait forged.chain
	submit --wait root.rev
	find_cutoff sub
	[ "$(field '[.kept, .lost] | @csv')" = 0,2 ]
	says "would change nothing" "earliest time wins"
}

@test "it lists a site that moved to the CA's new certificate after the theft, and can spare it" {
	reissue renewed sub root
	through renewed leaf
	submit --wait forged.chain leaf-renewed.chain
	find_cutoff sub --csv rows.csv
	[ "$(field '[.kept, .partly_kept] | @csv')" = 1,1 ]
	grep '^partly_kept,.*leaf.example' rows.csv
	rm sub.cutoff
	cure sub --spare
	verdicts leaf=valid leaf-renewed=valid forged=issuer_distrusted
}

@test "a reissued certificate that was never logged is forecast, and goes in with its revocation" {
	issue_ca plain root /CN=plain
	make_leaves plain site stolen
	records site.pem
	submit --wait site.chain
	submit --wait stolen.chain
	reissue protected plain root
	cure protected
	verdicts site=valid stolen=issuer_distrusted
}

@test "given a certificate with no revocation key, it names the one that has" {
	issue_ca plain root /CN=plain
	reissue protected plain root
	for expected in plain:false protected:true; do
		status 0 submit --wait --json "${expected%:*}.pem"
		[ "$(field .key_wide)" = "${expected#*:}" ]
	done
	make_leaf own plain
	records own.pem
	find_cutoff plain --from now
	says "$(rk-inspect --json protected.pem | jq -r .id)" "Give that one as --ca"
}

@test "pkisn-submit says when a key has its home under another issuer" {
	cross_sign
	status 0 submit cross.pem
	says "already has a home under another issuer: O=Test, CN=root > O=Test, CN=sub"
}

@test "it warns when the cure would undo a child's own cure, which sparing prevents" {
	issue_ca child sub /CN=child
	reissue protected child sub
	records child.pem protected.pem
	cat sub.pem >>child.pem
	submit --wait child.pem
	submit --wait forged.chain
	revoke_ca protected protected-rk 0 --chain sub.pem
	submit --wait protected-rk.rev
	find_cutoff sub
	[ "$(field .cutoffs_lifted)" -eq 1 ]
	says "undoes a revocation of the CA CN=child"
	rm sub.cutoff
	find_cutoff sub --spare
	[ "$(field .cutoffs_lifted)" -eq 0 ]
}
