#!/usr/bin/env bats
# Keys that other programs have put into a token.
load common

setup() {
	enter "$BATS_TEST_TMPDIR"
	make_family
	new_token
	first_block sub.pem >sub.der
}

# put_key NAME [OPTION...]: the private key alone.
put_key() {
	openssl pkey -in "$1.key" -outform DER -out "$1.p8"
	p11 --write-object "$1.p8" --type privkey --usage-sign --sensitive "${@:2}"
}

# exports URI_PATH NAME: the URI finds that key, with no certificate at hand.
exports() {
	rm -f found.pub
	rk-keygen --yes --export --pin-file pin --key "pkcs11:token=vault;$1" --out found.pub
	cmp found.pub "$2.pub"
}

@test "a key without a public object is known by a certificate at hand, or in the token" {
	put_key sub --label sub --id 01
	status 4 rk-keygen --yes --export --key "$(uri sub)" --out x
	says "no public key"
	status 0 sk-revoke-leaf --yes --cert leaf.chain --key "$(uri sub)" --out x
	status 0 crl-issue --yes --issuer sub.pem --key "$(uri sub)" --days 1 --out crl
	status 4 crl-issue --yes --issuer root.pem --key "$(uri sub)" --days 1 --out wrong
	p11 --write-object sub.der --type cert --id 01
	exports object=sub sub
	first_block root.pem >root.der
	p11 --write-object root.der --type cert --id 01
	exports object=sub sub
}

@test "a certificate under another id, or with the only name, leads to its key" {
	put_key root --id 01
	put_key sub --id 02 --label other
	p11 --write-object sub.der --type cert --id 77 --label named
	for path in id=%02 object=named 'object=named;type=cert'; do
		exports "$path" sub
	done
	status 4 quirky always-authenticate rk-drill --cert sub.pem --pin-file pin --key pkcs11:object=named
	[ "$(calls login-again)" -eq 0 ]
	status 4 rk-drill --cert sub.pem --pin-file pin --key 'pkcs11:object=other;type=cert'
	says "no private key matches"
	status 2 rk-drill --cert sub.pem --pin-file pin --key 'pkcs11:object=named;type=data'
	status 2 rk-keygen --yes --pin-file pin --key 'pkcs11:object=new;type=cert' --out x
}

@test "keys with no label and no id are listed with URIs that choose them" {
	put_key root
	put_key sub
	status 4 sk-revoke-leaf --yes --cert leaf.chain --chain root.pem --key pkcs11:token=vault --pin-file pin --out x
	[ "$(grep -c 'x-key-id=' <<<"$output")" -eq 2 ]
	chosen=$(grep -o "pkcs11:.*$(rk-inspect --json sub.pub | jq -r .key_id)" <<<"$output")
	status 0 sk-revoke-leaf --yes --json --cert leaf.chain --key "$chosen" --pin-file pin --out x
	[ "$(field .uri)" = "$chosen" ]
}

@test "a key that must do its own hashing signs, and a dry run fails with one that may not sign" {
	file_key rsa RSA
	put_key rsa --label whole --id 01 --allowed-mechanisms SHA256-RSA-PKCS
	put_key rsa --label never --id 02 --allowed-mechanisms RSA-PKCS-OAEP
	issue=(cert-issue-with-rk --self-signed --subject /CN=RSA --days 9 --rk root-rk.pub --out rsa.pem)
	status 4 "${issue[@]}" --dry-run --key "$(uri never)"
	"${issue[@]}" --dry-run --key "$(uri whole)"
	"${issue[@]}" --yes --key "$(uri whole)"
	openssl verify -check_ss_sig -CAfile rsa.pem rsa.pem
}
