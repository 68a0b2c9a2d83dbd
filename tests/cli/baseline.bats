#!/usr/bin/env bats
# cert-issue-with-rk --baseline.
load common

setup() {
	enter "$BATS_TEST_TMPDIR"
	make_root root
	make_sub sub root
}

# root STATUS [OPTION...]. NAME and DAYS change the usual.
root() {
	status "$1" cert-issue-with-rk --dry-run --baseline --self-signed --key root.key --rk root-rk.pub --out x \
		--subject "${NAME:-/C=CH/O=Test/CN=Root}" --days "${DAYS:-9132}" "${@:2}"
}

sub_ca() {
	status "$1" cert-issue-with-rk --dry-run --baseline --csr sub.csr --issuer root.pem --key root.key --rk sub-rk.pub \
		--subject /C=CH/O=Test/CN=Sub --days 99 --out x "${@:2}"
}

@test "a root is held to its profile, and each finding cites its section" {
	root 0 --path-len 1
	says "found no error" "7.1.2.1.4: a path length" "7.1.2.11.5: the revocation key"
	DAYS=2922 root 0
	for days in 2921 9133; do
		DAYS=$days root 1
		says "7.1.2.1.1: a root must last"
	done
	NAME=/CN=Root/OU=Unit/O=Test/O=Twice root 1 --eku serverAuth --not-before "$PAST"
	says "7.1.2.10.2: countryName must be present" "7.1.2.10.2: organizationalUnitName must not" \
		"7.1.4.2: organizationalUnitName must come before commonName" "7.1.4.1: organizationName must not be repeated" \
		"7.1.2.1.2: extendedKeyUsage must not" "7.1.2.1.1: notBefore"
	for refused in ED25519:6.1.5 RSA-PSS:7.1.3.1.1; do
		file_key root "${refused%:*}"
		root 1
		says "${refused#*:}: the subject's key"
	done
}

@test "a TLS sub-CA is held to its profile" {
	sub_ca 0 --json --eku serverAuth,clientAuth --policy 2.23.140.1.2.1 --policy 1.2.3 --crl-url http://ca.example/crl --issuer-url http://ca.example/cer
	[ "$(field '.baseline_advice | length')" -eq 1 ]
	sub_ca 1
	says "7.1.2.6.1: extendedKeyUsage must be" "7.1.2.6.1: certificatePolicies must be" "7.1.2.6.1: crlDistributionPoints must be"
	sub_ca 1 --eku codeSigning --policy 1.2.3 --crl-url https://ca.example/crl --ocsp-url ldap://ca.example
	says "7.1.2.10.6: Code Signing must not" "7.1.2.10.6: extendedKeyUsage must have serverAuth" 7.1.2.10.5 7.1.2.11.2 7.1.2.10.3
	sub_ca 1 --eku serverAuth --policy anyPolicy --policy 2.23.140.1.2.1 --crl-url http://ca.example/crl
	says 7.1.2.10.5
	openssl req -new -key sub.key -subj /CN=x -addext keyUsage=keyCertSign,keyAgreement -out sub.csr
	sub_ca 1 --copy-extension keyUsage
	says 7.1.2.10.7
}
