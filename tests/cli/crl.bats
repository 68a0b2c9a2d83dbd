#!/usr/bin/env bats
# crl-issue.
load common
load limits

crl() {
	crl-issue --yes --issuer root.pem --key "$(key_of root)" --days 30 "$@"
}

@test "numbers rise, entries are carried over, and OpenSSL, GnuTLS, Go and Java accept it" {
	new_token
	keygen root --role ca --algorithm p384
	make_family
	make_sub other root
	status 0 crl --out 1.crl --transcript transcript
	says "FIRST CRL"
	openssl verify -crl_check -CRLfile 1.crl -CAfile root.pem sub.pem
	crl --previous 1.crl --revoke sub.pem --reason cACompromise --out 2.crl
	openssl crl -in 2.crl -outform DER -out 2.der
	status 0 crl --json --previous 2.der --revoke sub.pem --revoke other.pem --out 3.crl
	[ "$(field '[.number, .carried, .revoked[].already_listed] | join(" ")')" = "3 1 true false" ]
	status 0 openssl crl -in 3.crl -CAfile root.pem -text -noout
	says "verify OK" "Version 2" "CRL Number: 3" "Authority Key Identifier" "CA Compromise"
	never_says Unspecified
	for name in sub other; do
		status 2 openssl verify -crl_check -CRLfile 3.crl -CAfile root.pem $name.pem
		says revoked
	done
	certtool --verify-crl --load-ca-certificate root.pem --infile 3.crl
	[ "$(GOCACHE=$BUILD/go-cache go run "$ROOT/tests/cli/crl.go" root.pem 3.crl)" = "number 3, 2 entries" ]
	[ "$(java "$ROOT/tests/cli/Crl.java" root.pem 1.crl sub.pem)" = valid ]
	[ "$(java "$ROOT/tests/cli/Crl.java" root.pem 3.crl sub.pem)" = REVOKED ]
	rk-inspect transcript
}

@test "it signs with each kind of key" {
	for type in RSA RSA-PSS P-521 ED25519 ED448; do
		rm -f root.* x.crl
		file_key root $type
		make_root root
		crl --out x.crl
		status 0 openssl crl -in x.crl -CAfile root.pem -noout
		says "verify OK"
	done
}

@test "it refuses another CA's certificate, CRL or key, and a CRL that was altered" {
	make_family
	crl-issue --yes --issuer cas.pem --key sub.key --days 1 --out subs.crl
	crl --revoke sub.pem --out good.crl
	{ first_block good.crl | head -c -8 && printf 12345678; } >altered.crl
	status 1 crl --revoke leaf.pem --out x
	status 1 crl --revoke root.pem --out x
	status 1 crl --previous subs.crl --out x
	status 1 crl --previous altered.crl --out x
	status 1 crl-issue --yes --issuer root.pem --key sub.key --days 1 --out x
	status 3 crl --previous root.pem --out x
	status 0 crl --dry-run --out x
	[ ! -e x ]
}

@test "it says when a CRL has grown too large to be the next --previous" {
	make_family
	crl_of root 340000
	first_block crl >1.der
	status 0 crl --previous 1.der --revoke sub.pem --out 2.crl
	says "larger than the 16 MiB" "Give it in DER"
	status 3 crl --previous 2.crl --out 3.crl
	first_block 2.crl >2.der
	status 0 crl --json --dry-run --previous 2.der --out 3.crl
	[ "$(field .carried)" = 340001 ]
	status 0 crl --out small.crl
	never_says "larger than"
}

@test "a dry run writes what it would sign, which no one can verify" {
	for type in RSA RSA-PSS P-384 ED25519; do
		rm -f ./*.pem ./*.crl root.*
		file_key root $type
		make_root root
		make_sub sub root
		crl --dry-run --revoke sub.pem --preview preview.crl --out x
		status 0 openssl crl -in preview.crl -text -noout
		says "$(openssl x509 -in sub.pem -noout -serial | cut -d= -f2)"
		status 1 crl --previous preview.crl --out x
		cert-issue-with-rk --dry-run --csr sub.csr --issuer root.pem --key root.key --rk sub-rk.pub --days 9 --preview p.pem --out x
		openssl x509 -in p.pem -noout -pubkey | cmp - sub.pub
		status 2 openssl verify -CAfile root.pem p.pem
		cert-issue-with-rk --dry-run --reissue root.pem --key root.key --rk sub-rk.pub --preview r.pem --out x
		openssl verify -check_ss_sig -CAfile r.pem r.pem
		status 2 openssl verify -CAfile r.pem sub.pem
	done
	status 2 crl --preview y --out x
	[[ ! -e x && ! -e y ]]
}
