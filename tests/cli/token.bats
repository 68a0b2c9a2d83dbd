#!/usr/bin/env bats
# rk-keygen, URIs, PINs, and the quirks and faults of tokens.
load common

@test "a key is sealed, sign-only, and named by a URI that works when pasted" {
	new_token 'my vault;1'
	status 0 rk-keygen --yes --module "$SOFTHSM" --pin-file pin --out k.pub \
		--key "pkcs11:token=my vault%3B1;object=cl%C3%A9%20%26%201;id=$(printf '%%a5%.0s' {1..100})"
	printed=$(grep '^pkcs11:' <<<"$output")
	TOKEN='my vault;1' status 0 p11 --list-objects --type privkey
	says "Usage: sign Access: sensitive, always sensitive, never extractable, local"
	PKCS11_MODULE_PATH=/nonexistent status 0 rk-drill --public-key k.pub --key "$printed" --pin-file pin
	says Unused
}

@test "one token holds and uses Ed25519, RSA and ECDSA keys together" {
	new_token
	keygen rk
	for algorithm in rsa3072 p256 p384 ed25519; do
		keygen "$algorithm" --algorithm "$algorithm" --role ca
	done
	for algorithm in rsa3072 p256 p384 ed25519; do
		cp rk.pub "$algorithm-rk.pub"
		make_root "$algorithm"
		openssl verify -x509_strict -check_ss_sig -CAfile "$algorithm.pem" "$algorithm.pem"
	done
}

@test "a label in use is refused, a dry run changes nothing, and RSA is for CAs" {
	new_token
	status 0 keygen k --dry-run
	status 2 keygen k --algorithm rsa3072
	status 2 rk-keygen --yes --key pkcs11:token=vault --pin-file pin --out k.pub
	status 2 rk-keygen --yes --key k.key --out k.pub
	[ "$(objects)" -eq 0 ]
	keygen k
	status 1 rk-keygen --yes --key "$(uri k)" --out again.pub
	says "already in use"
	[ "$(objects)" -eq 2 ]
	rk-keygen --yes --export --key "$(uri k)" --out again.pub
	cmp k.pub again.pub
}

@test "the module comes from the option, the URI, the environment or p11-kit" {
	make_sealed_root
	export PKCS11_MODULE_PATH=/nonexistent
	status 4 rk-drill --cert root.pem --key "$(uri root-rk)"
	status 0 rk-drill --cert root.pem --key "$(uri root-rk)&module-path=$SOFTHSM"
	status 0 rk-drill --cert root.pem --key "$(uri root-rk)&module-name=softhsm2"
	status 0 rk-drill --cert root.pem --key "$(uri root-rk)&module-path=/nonexistent" --module "$SOFTHSM"
	status 4 rk-drill --cert root.pem --key "$(uri root-rk)" --module libc.so.6
	says "not a PKCS#11 module"
	unset PKCS11_MODULE_PATH
	status 0 rk-drill --cert root.pem --key "$(uri root-rk)"
}

@test "two tokens or keys that match are listed, and no PIN is tried on a guess" {
	make_sealed_root
	keygen second
	status 4 rk-drill --cert root.pem --key pkcs11:token=vault --pin-file pin
	says "several keys" object=root-rk object=second
	status 4 rk-drill --cert root.pem --key "$(uri third)"
	says "no private key" object=root-rk
	new_token
	status 4 quirky '' rk-drill --cert root.pem --key "$(uri root-rk)"
	[ "$(grep -c 'pkcs11:serial=' <<<"$output")" -eq 2 ]
	[ ! -e calls ]
	status 2 rk-drill --cert root.pem --key 'pkcs11:tokn=vault'
}

@test "PIN files as any system saves them, and a long PIN with spaces" {
	PIN=" $(printf 'é%.0s' {1..100}) "
	echo "$PIN" >pin
	make_sealed_root
	for form in '%s' '%s\r\n' '\xef\xbb\xbf%s\r\n' '%s\n\n'; do
		# shellcheck disable=SC2059 # the form is the point
		printf "$form" "$PIN" >pin
		status 0 rk-drill --cert root.pem --key "$(uri root-rk)"
	done
	printf '%s\r\n' "$PIN" | iconv -f UTF-8 -t UTF-16 >pin
	status 0 rk-drill --cert root.pem --key "pkcs11:object=root-rk?pin-source=file:$PWD/pin"
	printf 'one\ntwo\n' >pin
	status 3 quirky '' rk-drill --cert root.pem --key "$(uri root-rk)"
	: >pin
	status 3 quirky '' rk-drill --cert root.pem --key "$(uri root-rk)"
	[ ! -e calls ]
}

@test "a PIN in a URI is never printed or recorded, even when the URI is mistyped" {
	make_sealed_root
	for key in pkcs11:object=root-rk pkcs11:object=none pkcs11:token=none pkcs11:bad pkcs1:object=root-rk; do
		run rk-drill --json --transcript log --cert root.pem --key "$key?pin-value=$PIN"
		never_says "$PIN"
	done
	for query in pin pin_value PIN-VALUE pin-source 'pin-value=a: b'; do
		run rk-drill --transcript log --cert root.pem --key "pkcs11:object=root-rk?$query=$PIN"
		never_says "$PIN"
	done
	status 2 rk-drill --transcript log --kye="pkcs11:?pin-value=$PIN" --pin "$PIN"
	never_says "$PIN"
	grep -q '"event":"done"' log
	status 1 grep -F "$PIN" log
}

@test "wrong, locked and last-try PINs are told apart, with one attempt each" {
	make_sealed_root
	drill=(rk-drill --yes --cert root.pem --key "$(uri root-rk)")
	status 4 quirky locked "${drill[@]}"
	says locked
	status 4 quirky last-try "${drill[@]}"
	says "last try" --last-pin-try
	[ ! -e calls ]
	status 0 quirky last-try "${drill[@]}" --last-pin-try
	echo wrong >pin
	status 4 quirky '' "${drill[@]}"
	says "wrong PIN"
	never_says lock
	status 4 quirky two-tries "${drill[@]}"
	says "wrong PIN" "last try"
	status 4 quirky last-try "${drill[@]}" --last-pin-try
	says "now the PIN is locked"
	[ "$(calls login)" -eq 4 ]
}

@test "odd slots and sessions do not hide a token, and a vendor's code is shown whole" {
	make_sealed_root
	for quirk in never-initialized no-read-only failing-slot; do
		status 0 quirky $quirk rk-drill --cert root.pem --key "pkcs11:object=root-rk?pin-source=file://localhost$PWD/pin"
	done
	status 4 quirky vendor-code rk-drill --cert root.pem --key "$(uri root-rk)"
	says "vendor's own error 0x800000A4"
	never_says locked
	status 4 quirky 'vendor-code pin-pad' rk-drill --cert root.pem --key pkcs11:object=root-rk
	says "despite its PIN pad"
}

@test "a PIN pad, and a key that asks again at each signature" {
	make_sealed_root
	SHIM_PAD_PIN=$PIN status 0 quirky 'pin-pad always-authenticate' rk-drill --cert root.pem --key pkcs11:object=root-rk
	says "PIN pad"
	p11 --keypairgen --key-type EC:prime256v1 --label strict --id 07 --always-auth
	make_leaf leaf root
	status 0 quirky '' sk-revoke-leaf --yes --cert leaf.pem --key "$(uri strict)" --vendor --out x
	[ "$(calls login-again)" -eq 2 ]
}

@test "curves and points are read however a token spells them" {
	new_token
	for quirk in curve-by-name curve-by-oid luna raw-point bit-string-point; do
		quirky "$quirk" keygen "$quirk"
		status 0 rk-drill --public-key "$quirk.pub" --key "$(uri "$quirk")"
	done
	for quirk in raw-point bit-string-point; do
		quirky "$quirk" keygen "ec-$quirk" --algorithm p256
		status 0 rk-drill --public-key "ec-$quirk.pub" --key "$(uri "ec-$quirk")"
	done
}

@test "a token without optional attributes or data objects works, and says so" {
	new_token
	status 0 quirky no-optional keygen root-rk
	says "optional attributes"
	make_root root
	make_root other
	status 1 rk-revoke --yes --cert other.pem --key "$(uri root-rk)" --vendor --from now --out x
	status 0 quirky no-data revoke_root a.rev
	says "no data object"
	status 0 rk-inspect a.rev
	status 0 quirky no-data rk-drill --json --cert root.pem --key "$(uri root-rk)"
	[ "$(field .used)" = null ]
	status 0 quirky no-optional revoke_root b.rev
	FROM=now status 1 revoke_root c.rev
	FROM=now status 4 quirky no-data revoke_root c.rev --supersede
}

@test "a fault with the once-only record does not stop an emergency" {
	make_sealed_root
	status 0 quirky data-faults revoke_root a.rev --dry-run
	says UNKNOWN
	status 0 quirky data-faults revoke_root a.rev
	status 4 quirky record-faults revoke_root b.rev
	says CKR_FUNCTION_FAILED --without-record
	[ ! -e b.rev ]
	status 0 quirky record-faults revoke_root b.rev --without-record
	says UNKNOWN "keep copies of b.rev"
	cmp a.rev b.rev
	rk-inspect b.rev
	[ "$(objects)" -eq 2 ]
	quirky faults-after-record revoke_root c.rev --without-record
	FROM=now status 1 revoke_root d.rev --without-record
	says "already used"
}

@test "a token keeps every optional attribute that it takes" {
	new_token
	status 0 quirky no-decrypt keygen one
	says "attributes: CKA_DECRYPT rk-keygen: warning: the token does not restrict"
	status 0 quirky no-optional keygen two
	says "attributes: CKA_SUBJECT, CKA_DERIVE rk-keygen"
	never_says restrict
	[ "$(objects)" -eq 4 ]
}

@test "a key is imported without its public half or its flags, and a dry run knows what fails" {
	new_token
	for quirk in no-public-import no-flags; do
		status 0 quirky $quirk keygen $quirk --backup 2/2 --backup-dir $quirk
		status 0 quirky $quirk rk-restore --yes --key "$(uri $quirk-again)" $quirk/*
		status 0 quirky $quirk rk-drill --public-key $quirk.pub --key "$(uri $quirk-again)"
	done
	for quirk in no-import 'no-flags reveals'; do
		status 4 quirky "$quirk" keygen k --dry-run --backup 2/2 --backup-dir shares
		status 4 quirky "$quirk" rk-restore --dry-run --key "$(uri k)" no-flags/*
	done
	status 4 quirky no-flags keygen k --dry-run
	[ "$(objects)" -eq 6 ]
}

@test "rk-probe tells what a token can do and which options to use, and leaves nothing" {
	new_token
	probe=(rk-probe --yes --token pkcs11:token=vault --pin-file pin --algorithm ed25519 --algorithm p256)
	status 0 "${probe[@]}"
	says "ed25519 yes yes" "Once-only record yes" "--algorithm ed25519 --backup" "--role ca --algorithm p256"
	status 0 quirky 'no-eddsa no-import no-data no-optional' "${probe[@]}" --json
	[ "$(field '[.algorithms[] | .generates, .imports] + [.once_only_record] | @csv')" = false,false,true,false,false ]
	[ "$(field .revocation_key_options)" = "--algorithm p256 [--extractable]" ]
	[[ $(field '.notes[0]') == *CKA_SUBJECT* ]]
	status 4 quirky no-sensitive "${probe[@]}"
	says "none of the keys"
	status 2 "${probe[@]}" --algorithm dsa
	[ "$(objects)" -eq 0 ]
	status 4 quirky pulled-in-sign "${probe[@]}"
	says "cannot remove" pkisn-trial
}

@test "a key is extractable only on request, and still keeps its role" {
	make_sealed_root --extractable
	status 0 p11 --list-objects --type privkey
	says "sensitive, always sensitive, extractable"
	status 0 rk-drill --cert root.pem --key "$(uri root-rk)"
	never_says warning
	status 1 crl-issue --yes --issuer root.pem --key "$(uri root-rk)" --days 1 --out x
	says "is a revocation key"
	status 2 keygen k --extractable --backup 2/2 --backup-dir shares
}

@test "no key is left by a token that cannot seal it, lacks EdDSA or signs badly" {
	new_token
	for quirk in no-sensitive stays-extractable bad-signature generates-yet-fails no-eddsa; do
		status 4 quirky "$quirk" keygen k
		[ "$(objects)" -eq 0 ]
		[ ! -e k.pub ]
	done
	says "no EdDSA" "--algorithm p256"
	status 4 quirky no-import keygen k --backup 2/3 --backup-dir shares
	[ "$(objects)" -eq 0 ]
	[ ! -e shares ]
	status 4 quirky pulled-in-sign keygen k --backup 2/3 --backup-dir shares
	says removed "may remain" "were kept"
	keygen k --export
	rk-drill --public-key k.pub shares/*
}

@test "a key that the token did not report is removed only if its id is our own" {
	new_token
	status 4 quirky generates-yet-fails rk-keygen --yes --pin-file pin --key 'pkcs11:object=k;id=%01' --out k.pub
	says "may remain"
	keygen k --export
}

@test "a bad signature or a pulled token gives no file and does not spend the key" {
	make_sealed_root
	for quirk in bad-signature pulled-in-sign pulled-after-sign; do
		status 4 quirky "$quirk" revoke_root x
		[ ! -e x ]
	done
	FROM=now status 0 revoke_root x
}

@test "a module gets no network socket unless that is allowed, and no core dump" {
	make_sealed_root
	quirky 'networked nosy' rk-drill --cert root.pem --key "$(uri root-rk)"
	[ "$(calls socket-denied)" -gt 0 ]
	[ "$(calls undumpable)" -gt 0 ]
	[ "$(calls socket-opened)" -eq 0 ]
	quirky networked rk-drill --allow-network --cert root.pem --key "$(uri root-rk)"
	[ "$(calls socket-opened)" -gt 0 ]
}
