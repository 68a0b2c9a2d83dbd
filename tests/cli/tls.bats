#!/usr/bin/env bats
# Stapling through Debian's nginx, and Transparent CRLs.
load common
load online

# served NAME CODE [OPTION...]: in both forms, on both versions of TLS.
served() {
	local form version
	for form in serverinfo ocsp; do
		pkisn-staple "${LOG[@]}" --cert "$1.chain" --format $form --out "$1.$form"
		start_site "$1" $form
		for version in 1.2 1.3; do
			judged "$2" --name "$1.example" --connect "$SITE" --tls $version "${@:3}"
			[ "$(field .protocol)" = TLSv$version ]
		done
	done
}

@test "through nginx: valid, stale, a revoked leaf, and a CA revoked after and before a leaf" {
	make_log
	start_log
	make_leaf revoked sub
	make_leaf late sub
	revoke_leaf revoked revoked
	submit --wait leaf.chain revoked.rev
	served leaf valid
	served leaf stale --at "@$(($(date +%s) + 90000))"
	served revoked revoked
	revoke_sub "@$(registered late.chain)"
	submit --wait sub.rev
	served leaf valid
	served late issuer_distrusted
	start_site leaf none
	judged no_staple --name leaf.example --connect "$SITE"
	says "no staple and no TCRL"
	stop nginx
	status 5 client --name leaf.example --connect "$SITE"
}

@test "curl, gnutls-cli and Chromium still open a site that staples" {
	make_log
	start_log
	submit --wait leaf.chain
	pin=$(first_block leaf.pub | openssl dgst -sha256 -binary | base64)
	for form in serverinfo ocsp; do
		pkisn-staple "${LOG[@]}" --cert leaf.chain --format $form --out leaf.$form
		start_site leaf $form
		url=https://leaf.example:${SITE#*:}/
		for version in 1.2 1.3; do
			status 0 curl -sS --noproxy '*' --tls-max $version --cacert root.pem --connect-to "::$SITE" "$url"
			says hello
			status 0 gnutls-cli --x509cafile root.pem --verify-hostname leaf.example --priority "NORMAL:-VERS-ALL:+VERS-TLS$version" "$SITE" </dev/null
			says "is trusted"
		done
		status 0 browse "$url" --ignore-certificate-errors-spki-list="$pin"
		says hello
	done
}

@test "the hook registers, refreshes, and reloads only on a change" {
	make_log
	start_log
	mkdir -p live/www.example
	cp leaf.chain live/www.example/fullchain.pem
	echo "LOG=$URL LOG_KEY=log/log.vkey LINEAGES=live STAPLES=staples RELOAD='mktemp reload.XXXX'" >conf
	export PKISN_STAPLE_CONF=$PWD/conf
	RENEWED_LINEAGE=live/www.example "$ROOT/examples/staple-refresh.sh"
	judged valid --name leaf.example --cert leaf.chain --staple staples/www.example.serverinfo
	stop log
	sqlite3 log/log.db "UPDATE settings SET value = '43200' WHERE name = 'period'"
	PORT=${URL##*:} start_log
	"$ROOT/examples/staple-refresh.sh"
	rm reload.*
	"$ROOT/examples/staple-refresh.sh"
	[ -z "$(find . -name 'reload.*')" ]
	revoke_leaf leaf leaf
	submit leaf.rev
	"$ROOT/examples/staple-refresh.sh"
	ls reload.*
}

build_tcrl() {
	await_update
	monitor >/dev/null
	pkisn-tcrl build "${LOG[@]}" --dir copy --key "${KEY:-vendor.key}" --out "$1"
}

apply() {
	pkisn-tcrl apply --log-key log/log.vkey --vendor-key vendor.pub --tcrl current "$@"
}

# listed NAME CODE [OPTION...]: with the commitment alone, and no network.
listed() {
	judged "$2" --name "$1.example" --cert "$1.chain" --staple "$1.staple" --tcrl current "${@:3}"
}

@test "TCRLs and their deltas carry revocations in, and a thief's out again" {
	make_log
	start_log
	make_leaf forged sub
	submit --wait leaf.chain
	build_tcrl 1.tcrl
	revoke_leaf leaf sub
	submit forged.chain
	submit --wait leaf.rev
	build_tcrl 2.tcrl
	revoke_sub "@$(registered forged.chain)"
	submit --wait sub.rev
	build_tcrl 3.tcrl
	staple leaf --commitment-only
	staple forged --commitment-only
	await_update
	status 0 monitor
	says tcrl_complete
	stop log
	pkisn-tcrl delta --base 1.tcrl --new 2.tcrl --out 2.delta
	pkisn-tcrl delta --base 2.tcrl --new 3.tcrl --out 3.delta

	judged no_staple --name leaf.example --cert leaf.chain --staple leaf.staple
	status 1 apply 2.delta
	apply 1.tcrl
	listed leaf valid
	status 1 apply 3.delta
	says "another base"
	apply 2.delta
	listed leaf revoked
	listed forged valid
	apply 3.delta
	apply 3.delta
	cmp current 3.tcrl
	listed leaf valid --state seen
	listed forged issuer_distrusted
	listed leaf stale --at "@$(($(date +%s) + 90000))"
	status 1 apply 2.tcrl
	says older
	status 1 client --name leaf.example --cert leaf.chain --staple leaf.staple --tcrl 1.tcrl --state seen
	says older
	status 0 rk-inspect --log-key log/log.vkey --vendor-key vendor.pub current
}

@test "the vendor's key may be in a token, no other will do, and a list that omits is caught" {
	make_log
	new_token
	softhsm2-util --import vendor.key --token vault --label vendor --id 01 --pin "$PIN"
	start_log
	revoke_leaf leaf leaf
	submit --wait leaf.rev
	KEY=$(uri vendor) build_tcrl good
	KEY=root.key status 1 build_tcrl bad
	tail -c +15 "$GOLDEN/first.tcrl" | head -c 159 >header
	status 0 curl -s --data-binary @header "$URL/v1/tcrls"
	says "not signed by the vendor"
	stop log
	rogue log tcrl vendor.key
	start_log
	status 1 monitor
	says tcrl_wrong
}

@test "golden files: released TCRLs apply and decide" {
	cp -r "$GOLDEN"/{log,root.pem,vendor.pub} .
	export LONG_STOPPED=yes
	cp "$GOLDEN/first.tcrl" current
	decide=(--name golden.example --cert "$GOLDEN/leaf.rev" --staple "$GOLDEN/leaf.receipt" --tcrl current --at 2026-12-20T12:00:00Z)
	judged valid "${decide[@]}"
	apply --max-age 4000000000 "$GOLDEN/second.delta"
	cmp current "$GOLDEN/second.tcrl"
	judged revoked "${decide[@]}"
}
