#!/usr/bin/env bats
# Verdicts that depend on what a client trusts, on what strangers log, and on X.509 path validation.
load common
load online
load verdicts

setup() {
	enter "$BATS_TEST_TMPDIR"
	make_log
	start_log
}

# valid_in_each_format CHAIN: for a client that is sent leaf.chain, which has no root.
valid_in_each_format() {
	local form
	for form in pem serverinfo ocsp; do
		staple "$1" --format $form
		judged valid --name leaf.example --cert leaf.chain --staple "$1.staple"
	done
}

@test "a client with only the root's old certificate accepts a site that is logged below the new one" {
	reissue reissued root
	accept_root reissued
	BETWEEN=sub through reissued leaf
	submit --wait leaf-reissued.chain
	ROOTS=root.pem verdicts leaf-reissued=valid
	ROOTS=root.pem valid_in_each_format leaf-reissued
}

@test "a client's root certificate need not be in the log, but must have the root's key" {
	reissue reissued root
	openssl req -x509 -key sub.key -subj /O=Test/CN=root -out impostor.pem
	submit --wait leaf.chain
	ROOTS=reissued.pem verdicts leaf=valid
	ROOTS=reissued.pem valid_in_each_format leaf
	ROOTS=impostor.pem verdict leaf bad_chain
}

@test "a staple without ids is 96 bytes smaller, can be refreshed, and needs the log's own root certificate" {
	reissue reissued root
	submit --wait leaf.chain
	staple leaf --commitment-only
	size=$(first_block leaf.staple | wc -c)
	staple leaf --commitment-only --no-ids
	[ "$(first_block leaf.staple | wc -c)" -eq $((size - 96)) ]
	staple leaf --no-ids
	judged valid --name leaf.example --cert leaf.chain --staple leaf.staple
	ROOTS=reissued.pem judged bad_staple --name leaf.example --cert leaf.chain --staple leaf.staple
	ROOTS=reissued.pem verdict leaf valid
}

@test "a client with another vendor key refuses a leaf that the log's vendor revoked" {
	make_leaf gone sub
	revoke_leaf gone vendor --vendor
	submit --wait leaf.chain gone.rev
	verdicts leaf=valid gone=revoked
	file_key other ED25519
	VENDOR=other.pub verdict leaf valid
	VENDOR=other.pub status 1 by_staple gone
	[ "$(field .valid)" = false ]
}

@test "a stranger's revocation of a leaf does not reach the CA's own path, even by an earlier TCRL" {
	submit leaf.chain
	cross_sign
	make_leaf late sub
	through cross late
	revoke_leaf late-cross stranger --chain stranger.pem
	submit_logged late-cross.rev
	fresh_tcrl
	submit --wait late.chain
	[ "$(answer by_tcrl late)" = "0 valid" ]
	verdicts leaf=valid late=valid late-cross=revoked
}

@test "a stranger's revocation of its cross-certificate raises no alarm, and the root's does" {
	submit leaf.chain
	cross_sign
	through cross leaf
	revoke_ca cross stranger 0 --chain stranger.pem --reason cACompromise
	submit leaf-cross.chain
	submit_logged stranger.rev
	verdicts leaf=valid leaf-cross=issuer_distrusted
	status 0 monitor --watch sub.pem
	[ "$(count_events ca_revoked)" -eq 0 ]
	revoke_ca sub root 0 --reason cACompromise
	submit --wait root.rev
	status 0 monitor --watch sub.pem
	[ "$(count_events ca_revoked)" -eq 1 ]
}

@test "a site is valid although the ECDSA twin of its CA's certificate was registered first" {
	forge twin sub.pem >twin.pem
	status 1 cmp <(first_block sub.pem) <(first_block twin.pem)
	through twin leaf
	submit twin.pem
	submit --wait leaf.chain
	verdicts leaf=valid leaf-twin=valid
}

@test "a DNS constraint applies to a leaf, and not to a CA's common name" {
	make_root limited --permit DNS:shop.example
	accept_root limited
	issue_ca corp limited /CN=pki.corp.internal
	make_leaves corp shop outside
	openssl verify -CAfile limited.pem -untrusted corp.pem shop.pem
	submit --wait shop.chain
	verdicts shop=valid
	status 1 submit outside.chain
}

@test "a directoryName constraint applies to a leaf, and not to a self-issued rollover" {
	issue_ca limited root /O=Test/CN=limited 'nameConstraints=critical,permitted;dirName:subtree' '[subtree]' O=Shop
	issue_ca rollover limited /O=Test/CN=limited
	issue_leaf shop rollover /O=Shop/CN=shop.example
	issue_leaf outside rollover /O=Other/CN=outside.example
	BETWEEN=rollover through limited shop outside
	openssl verify -CAfile root.pem -untrusted shop-limited.chain shop.pem
	submit --wait shop-limited.chain
	verdicts shop-limited=valid
	status 1 submit outside-limited.chain
}

@test "below requireExplicitPolicy, a leaf needs its CA's policy" {
	issue_ca strict root /CN=strict certificatePolicies=2.999.1 policyConstraints=critical,requireExplicitPolicy:0
	issue_leaf same strict /CN=same.example certificatePolicies=2.999.1
	issue_leaf other strict /CN=other.example certificatePolicies=2.999.2
	check=(openssl verify -CAfile root.pem -untrusted strict.pem -policy anyPolicy)
	status 0 "${check[@]}" same.pem
	status 2 "${check[@]}" other.pem
	submit --wait same.chain
	verdicts same=valid
	status 1 submit other.chain
	judged bad_chain --name other.example --cert other.chain
}
