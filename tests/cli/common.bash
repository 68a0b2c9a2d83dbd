# What every test file loads. Each test has a folder and a SoftHSM2 store of its own.
# shellcheck disable=SC2034,SC2154 # variables pass between bats, this file and the tests

bats_require_minimum_version 1.5.0

PATH=$BUILD/bin:$BUILD/tests:$PATH:/usr/sbin
SOFTHSM=/usr/lib/softhsm/libsofthsm2.so
PIN=pin-4711
PAST=2024-03-01T12:00:00Z
# Java's programs end here before its optimizing compiler pays off.
export JAVA_TOOL_OPTIONS='-XX:TieredStopAtLevel=1 -XX:+UseSerialGC'

# Runs in an empty folder, whose token store is the only one that is visible.
enter() {
	cd "$1" || return
	mkdir -p tokens
	printf 'directories.tokendir = %s/tokens\nlog.level = ERROR\n' "$PWD" >softhsm2.conf
	export SOFTHSM2_CONF=$PWD/softhsm2.conf PKCS11_MODULE_PATH=$SOFTHSM PKISN_CONFIG=/dev/null
	echo "$PIN" >pin
}

setup() {
	enter "$BATS_TEST_TMPDIR"
}

# status N COMMAND...: the command exits with N. What it printed is in $output.
status() {
	local wanted=$1
	shift
	run "$@"
	[ "$status" -eq "$wanted" ] || {
		printf 'status %s, not %s: %s\n' "$status" "$wanted" "$*"
		return 1
	}
}

# says WORDS...: the output has each, wherever its lines were wrapped.
says() {
	local flat words
	flat=$(tr -s '\r\n ' ' ' <<<"$output")
	for words in "$@"; do
		[[ $flat == *"$words"* ]] || {
			echo "the output lacks: $words"
			return 1
		}
	done
}

never_says() {
	[[ $output != *"$1"* ]] || {
		echo "the output has: $1"
		return 1
	}
}

# field FILTER: from the JSON in $output.
field() {
	grep '^{' <<<"$output" | jq -r "$1"
}

new_token() {
	softhsm2-util --init-token --free --label "${1:-vault}" --pin "${2:-$PIN}" --so-pin so-pin >/dev/null
}

# uri LABEL [TOKEN]
uri() {
	echo "pkcs11:token=${2:-vault};object=$1?pin-source=$PWD/pin"
}

p11() {
	pkcs11-tool --module "$SOFTHSM" --token-label "${TOKEN:-vault}" --login --pin "$PIN" "$@"
}

objects() {
	p11 --list-objects 2>/dev/null | grep -cE '^(Private Key|Public Key|Data) ' || true
}

# quirky QUIRKS COMMAND...: runs it on a token with those quirks, whose calls go to ./calls.
quirky() {
	SHIM_QUIRKS=$1 SHIM_LOG=$PWD/calls SHIM_MODULE=$SOFTHSM PKCS11_MODULE_PATH=$BUILD/tests/shim.so "${@:2}"
}

calls() {
	grep -cx "$1" calls || true
}

# keygen LABEL [OPTION...]: writes LABEL.pub.
keygen() {
	rk-keygen --yes --key "$(uri "$1")" --out "$1.pub" "${@:2}"
}

# file_key NAME [TYPE]: writes NAME.key and NAME.pub.
file_key() {
	case ${2:-P-256} in
	P-*) openssl genpkey -algorithm EC -pkeyopt "ec_paramgen_curve:${2:-P-256}" ;;
	*) openssl genpkey -quiet -algorithm "$2" ;;
	esac >"$1.key"
	openssl pkey -in "$1.key" -pubout -out "$1.pub"
}

# key_of NAME: its file if there is one, or else its URI.
key_of() {
	if [ -e "$1.key" ]; then echo "$1.key"; else uri "$1"; fi
}

# make_root NAME [OPTION...]: uses the keys NAME and NAME-rk, and makes them if need be.
make_root() {
	[ -e "$1.pub" ] || file_key "$1"
	[ -e "$1-rk.pub" ] || file_key "$1-rk" ED25519
	cert-issue-with-rk --yes --self-signed --subject "/O=Test/CN=$1" --key "$(key_of "$1")" --rk "$1-rk.pub" \
		--not-before 2020-01-01T00:00:00Z --days 20000 --out "$1.pem" "${@:2}" >/dev/null
}

# make_sub NAME ISSUER [OPTION...]
make_sub() {
	[ -e "$1.pub" ] || file_key "$1"
	[ -e "$1-rk.pub" ] || file_key "$1-rk" ED25519
	openssl req -new -key "$1.key" -subj "/O=Test/CN=$1" -out "$1.csr"
	cert-issue-with-rk --yes --csr "$1.csr" --issuer "$2.pem" --key "$(key_of "$2")" --rk "$1-rk.pub" \
		--not-before 2020-01-01T00:00:00Z --days 19000 --out "$1.pem" "${@:3}" >/dev/null
}

# make_leaf NAME ISSUER: for NAME.example, with its issuer in NAME.chain.
make_leaf() {
	[ -e "$1.key" ] || file_key "$1"
	openssl req -x509 -key "$1.key" -subj "/CN=$1.example" -CA "$2.pem" -CAkey "$2.key" -days 30 \
		-addext "subjectAltName=DNS:$1.example" -addext basicConstraints=CA:FALSE -out "$1.pem"
	cat "$1.pem" "$2.pem" >"$1.chain"
}

make_family() {
	make_root root
	make_sub sub root
	make_leaf leaf sub
	cat sub.pem root.pem >cas.pem
}

# A root whose revocation key is in a token.
make_sealed_root() {
	new_token
	keygen root-rk "$@" >/dev/null
	make_root root
}

# revoke_root OUT [OPTION...]
revoke_root() {
	rk-revoke --yes --cert root.pem --key "$(uri root-rk)" --from "${FROM:-$PAST}" --out "$1" "${@:2}"
}

# at_terminal ANSWER... -- COMMAND...: types each answer at the next prompt.
at_terminal() {
	expect "$ROOT/tests/cli/terminal.exp" "$@"
}

# first_block FILE: its first PEM block, in DER.
first_block() {
	sed -n '2,/^-----END/p' "$1" | sed '$d' | base64 -d
}

need_vectors() {
	[ -d "$VECTORS" ] || skip "no test vectors in $VECTORS"
}
