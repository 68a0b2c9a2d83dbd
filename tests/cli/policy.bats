#!/usr/bin/env bats
# Each cell of the policy table, for each key type, in a file and in a token.
load common

import_key() {
	softhsm2-util --import "$1.key" --token vault --label "$1" --id "$(openssl rand -hex 8)" --pin "$PIN" >/dev/null
}

# cell TOOL TARGET SIGNER AUTHORITY|refused [OPTION...]
cell() {
	local key from=()
	[ "$1" = sk-revoke-leaf ] || from=(--from "$PAST")
	for key in "$3.key" "$(uri "$3")"; do
		rm -f out.rev
		run "$1" --yes --cert "$2.pem" --chain cas.pem --key "$key" "${from[@]}" --out out.rev "${@:5}"
		if [ "$4" = refused ]; then
			[ "$status" -eq 1 ]
			[ ! -e out.rev ]
		else
			[ "$status" -eq 0 ]
			status 0 rk-inspect --json --vendor-key vendor.pub out.rev
			[ "$(field .authority)" = "$4" ]
		fi
	done
}

# table KEY_TYPE REVOCATION_KEY_TYPE
table() {
	local name
	new_token
	for name in root sub leaf vendor stranger root-rk sub-rk; do
		if [[ $name == *-rk ]]; then file_key "$name" "$2"; else file_key "$name" "$1"; fi
		if [[ $1 == RSA-PSS && $name != *-rk ]]; then
			# A token knows only RSA: the certificate alone says PSS.
			mkdir -p plain
			openssl rsa -in "$name.key" -traditional -outform DER 2>/dev/null |
				openssl pkey -inform DER -out "plain/$name.key"
			(cd plain && import_key "$name")
		else
			import_key "$name"
		fi
	done
	make_family

	cell sk-revoke-leaf leaf leaf owner
	cell sk-revoke-leaf leaf sub issuer
	cell sk-revoke-leaf leaf root issuer
	cell sk-revoke-leaf leaf sub-rk refused
	cell sk-revoke-leaf leaf sub-rk refused --vendor
	cell sk-revoke-leaf leaf stranger refused
	cell rk-revoke sub sub-rk revocationKey
	cell rk-revoke root root-rk revocationKey
	cell rk-revoke sub root issuer
	cell rk-revoke sub sub refused
	cell rk-revoke root root refused
	says "own key may never"
	cell rk-revoke root root refused --vendor
	cell rk-revoke sub root-rk refused
	cell rk-revoke root sub refused
	cell rk-revoke sub leaf refused
	cell rk-revoke sub vendor refused
	[ "$1" != RSA-PSS ] || return 0 # no certificate says what the vendor's key is
	cell sk-revoke-leaf leaf vendor vendor --vendor
	cell rk-revoke sub vendor vendor --vendor
	cell rk-revoke root vendor vendor --vendor
}

@test "the policy table with Ed25519" { table ED25519 ED25519; }
@test "the policy table with Ed448" { table ED448 ED25519; }
@test "the policy table with P-256" { table P-256 P-256; }
@test "the policy table with P-384" { table P-384 P-384; }
@test "the policy table with P-521" { table P-521 ED25519; }
@test "the policy table with RSA" { table RSA ED25519; }
@test "the policy table with RSA-PSS" { table RSA-PSS ED25519; }

@test "an RSA-PSS key that dictates its parameters is obeyed, the vendor's too" {
	openssl genpkey -quiet -algorithm RSA-PSS -pkeyopt rsa_pss_keygen_md:sha384 -out root.key
	openssl pkey -in root.key -pubout -out root.pub
	file_key vendor RSA-PSS
	make_family
	openssl verify -x509_strict -check_ss_sig -CAfile root.pem sub.pem
	status 0 rk-revoke --yes --cert cas.pem --key root.key --from now --out a.rev
	status 0 rk-inspect a.rev
	status 0 rk-revoke --yes --cert cas.pem --key vendor.key --vendor --from now --out b.rev
	status 0 rk-inspect --vendor-key vendor.pub b.rev
}

@test "each program refuses the other's kind of certificate" {
	make_family
	status 1 rk-revoke --yes --cert leaf.chain --key sub.key --from now --out x
	says sk-revoke-leaf
	status 1 sk-revoke-leaf --yes --cert sub.pem --chain root.pem --key root.key --out x
	says rk-revoke
}

@test "a vendor's revocation verifies only under the vendor's key" {
	make_family
	file_key vendor
	status 1 rk-revoke --yes --cert root.pem --key vendor.key --vendor --vendor-key sub.pub --from now --out v.rev
	status 0 rk-revoke --yes --cert root.pem --key vendor.key --vendor --vendor-key vendor.pub --from now --out v.rev
	status 1 rk-inspect v.rev
	says --vendor-key
	status 1 rk-inspect --vendor-key sub.pub v.rev
}

@test "a revocation key signs no certificate, and is not the vendor's" {
	make_sealed_root
	file_key other-rk ED25519
	make_root other
	status 1 cert-issue-with-rk --yes --self-signed --subject /CN=X --key "$(uri root-rk)" --rk other-rk.pub --days 1 --out x
	says "revocation key"
	status 1 rk-revoke --yes --cert other.pem --key "$(uri root-rk)" --vendor --from now --out x
	says "revocation key"
	[ ! -e x ]
}

@test "OpenSSL alone verifies a revocation and finds the id in it" {
	make_family
	sk-revoke-leaf --yes --cert leaf.chain --key leaf.key --out leaf.rev
	first_block leaf.rev >rev.der
	openssl asn1parse -inform DER -in rev.der >fields
	openssl asn1parse -inform DER -in rev.der -strparse 3 -noout -out tbs
	openssl asn1parse -inform DER -in rev.der -strparse "$(grep 'BIT STRING' fields | cut -d: -f1)" -noout -out sig
	openssl dgst -sha256 -verify leaf.pub -signature sig tbs
	openssl asn1parse -in leaf.pem -strparse 4 -noout -out cert-tbs
	grep -i "$(sha256sum <cert-tbs | cut -c-64)" fields
	grep -i "$(first_block leaf.pub | sha256sum | cut -c-64)" fields
	grep -F :1.2.840.113556.1.8000.2554.55425.31510.52064.17666.38089.5767799.7372082.2 fields
}
