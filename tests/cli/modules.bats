#!/usr/bin/env bats
# The ceremony on each real PKCS#11 module, as far as it can go. pkisn-tokens(7) has the same table.
load common
load modules

setup() {
	enter "$BATS_TEST_TMPDIR"
	# These modules keep memory to the end, and LeakSanitizer would report it as ours.
	export ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0
}

teardown() {
	stop_daemons
}

uri() {
	echo "$TOKEN_URI;object=$1?pin-source=$PWD/pin$QUERY"
}

# step STATUS PROGRAM OPTION...
step() {
	status "$1" "${RUN[@]}" "$2" --yes "${@:3}"
}

# probe EXPECTED ALGORITHM...: whether each is generated and imported, and then the once-only record.
probe() {
	local names=("${@:2}")
	step 0 rk-probe --json --token "$(uri none)" "${names[@]/#/--algorithm=}"
	[ "$(field '[.algorithms[] | .generates, .imports] + [.once_only_record] | @csv')" = "$1" ]
	file_key any
	step 4 rk-drill --public-key any.pub --key "$(uri none)"
	says "holds no private key"
}

# sign_as_ca ALGORITHM: a root and its CRL, with the revocation key root-rk.pub.
sign_as_ca() {
	step 0 rk-keygen --key "$(uri root)" --role ca --algorithm "$1" --out root.pub
	step 0 cert-issue-with-rk --self-signed --subject /CN=Root --days 9 --key "$(uri root)" --rk root-rk.pub --out root.pem
	step 0 crl-issue --issuer root.pem --key "$(uri root)" --days 1 --out root.crl
	openssl verify -check_ss_sig -crl_check -CRLfile root.crl -CAfile root.pem root.pem
}

# ceremony ALGORITHM UNUSED USED: what the drill says of the key's use, before and after it revokes.
ceremony() {
	step 0 rk-keygen --json --key "$(uri root-rk)" --algorithm "$1" --out root-rk.pub
	printed=$(field .uri)
	sign_as_ca p256
	step 0 rk-drill --json --cert root.pem --key "$printed" --pin-file pin
	[ "$(field .used)" = "$2" ]
	step 0 rk-revoke --cert root.pem --key "$(uri root-rk)" --from now --out root.rev
	[ "$3" = true ] || says UNKNOWN
	rk-inspect root.rev
	step 0 rk-drill --json --cert root.pem --key "$(uri root-rk)"
	[ "$(field .used)" = "$3" ]
	[ "$3" != true ] || step 1 rk-revoke --cert root.pem --key "$(uri root-rk)" --from "$PAST" --out again.rev
}

back_up_and_restore() {
	step 0 rk-keygen --key "$(uri saved)" --role ca --algorithm "$1" --out saved.pub --backup 2/3 --backup-dir shares
	step 0 rk-restore --key "$(uri restored)" shares/share-{1,3}.txt
	step 0 rk-drill --public-key saved.pub --key "$(uri restored)"
}

@test "SoftHSM2" {
	start_softhsm
	probe true,true,true,true,true ed25519 p256
	ceremony ed25519 false true
	back_up_and_restore p384
}

@test "p11-kit's proxy" {
	start_p11_kit_proxy
	probe true,true,true,true,true ed25519 p256
	ceremony ed25519 false true
	back_up_and_restore p384
}

@test "p11-kit's remoting" {
	start_p11_kit_server
	probe false,false,true,true,true ed25519 p256
	ceremony p256 false true
	back_up_and_restore p384
}

@test "NSS" {
	start_nss
	probe false,false,true,true,false ed25519 p256
	ceremony p256 null null
	back_up_and_restore p384
	"${RUN[@]}" certutil -S -d sql:db -f pin -z pin -x -k ec -q nistp256 -t CT,, -n named -s CN=named.example
	certutil -L -d sql:db -n named -a >named.pem
	step 0 sk-revoke-leaf --cert named.pem --key "$(uri named)" --out named.rev
}

@test "tpm2-pkcs11" {
	start_tpm
	probe false,false,true,false,true ed25519 p256
	ceremony p256 false true
	step 4 rk-keygen --dry-run --key "$(uri saved)" --algorithm p256 --out saved.pub --backup 2/3 --backup-dir shares
}

@test "opencryptoki" {
	start_opencryptoki
	probe false,false,true,true,true p256 rsa3072
	file_key root-rk ED25519
	sign_as_ca rsa3072
	back_up_and_restore rsa3072
}

@test "a module that is named is the only one loaded, and a URI that is printed names it" {
	start_softhsm
	use_p11_kit_folder
	echo "module: $SOFTHSM" >modules/soft.module
	echo "module: $BUILD/tests/shim.so" >modules/other.module
	unset PKCS11_MODULE_PATH
	export SHIM_QUIRKS=tells-load SHIM_LOG=$PWD/calls SHIM_MODULE=$SOFTHSM
	step 0 rk-keygen --json --key "$(uri k)&module-name=soft" --out k.pub
	step 0 rk-drill --public-key k.pub --key "$(field .uri)" --pin-file pin
	[ ! -e calls ]
	step 4 rk-drill --public-key k.pub --key "$(uri k)"
	[ "$(calls loaded)" -gt 0 ]
	printf 'module: %s\n' "$(module_path libsoftokn3.so)" >modules/nss.module
	step 4 rk-drill --public-key k.pub --key "$(uri k)&module-name=nss"
	says "does not start" CKR_ARGUMENTS_BAD
}
