#!/usr/bin/env bats
# The verdicts and the settings of pkisn-openssl.so.
load common
load online
load verdicts
load enforce

@test "it brings no library but OpenSSL, and exports one name" {
	[ "$(readelf -d "$MODULE" | grep -oP 'Shared library: \[lib\K[a-z]+' | sort | xargs)" = "c crypto ssl" ]
	[ "$(nm -D --defined-only "$MODULE" | cut -d' ' -f3)" = OPENSSL_init ]
}

@test "only survivors pass below the stolen key, whichever certificate is trusted" {
	refuses_forgeries check
	cat sub.pem other-cert.pem >subs.pem
	partial() { TRUSTED=subs.pem check "$1" -partial_chain; }
	refuses_forgeries partial
	openssl req -x509 -key sub.key -subj /O=Test/CN=sub -out self-signed.pem
	TRUSTED=self-signed.pem status 2 check backdated
	says "certificate revoked"
	cp sub.key cross.key
	issue_ca cross foreign /O=Test/CN=sub
	through cross honest backdated
	status 0 check honest-cross
	status 2 check backdated-cross
	says "certificate revoked"
}

@test "the stolen key's own certificate is refused as a peer, and a revoked leaf even if it is trusted by itself" {
	cp sub.pem sub.chain
	status 2 check sub
	says "/O=Test/CN=sub is revoked"
	TRUSTED=honest.pem status 0 check honest -partial_chain
	TRUSTED=revoked.pem status 2 check revoked -partial_chain
}

@test "without a usable list, the guarded roots are refused and others are not" {
	head -c 300 list >short
	mkdir folder
	mkfifo pipe
	for pair in missing:"cannot open" short:damaged root.pem:"not from pkisn-export" folder:"not a regular file" pipe:"not a regular file"; do
		configure "list=${pair%:*}" roots=root.pem
		status 2 check honest
		says "pkisn-openssl: refused: $PWD/${pair%:*}:" "${pair#*:}"
		TRUSTED=sub.pem status 2 check honest -partial_chain
		status 0 check outsider
		never_says pkisn
		configure "list=${pair%:*}"
		status 2 check outsider
	done
}

@test "an expired list refuses only its own chains, and a list of another log is no protection" {
	start_log
	await_update
	monitor
	expires=$(export_as openssl list --max-age 4 --json | jq .expires)
	status 0 check honest
	eventually is_after "$expires"
	status 2 check honest
	says "expired at"
	status 0 check outsider
	configure list=list-before roots=trusted.pem
	status 0 check honest
	status 2 check outsider
	says "has no CA of this chain"
}

@test "a mistake in the settings refuses chains, since programs would ignore a failure to load" {
	truncate -s $((16 * 2 ** 20 + 1)) huge
	for pair in lst=list:'no setting "lst"' mode=warn:"mode is enforce or report" roots=missing:"cannot read" roots=huge:"too large"; do
		configure list=list "${pair%%:*}"
		status 2 check honest
		says "[pkisn_section]" "${pair#*:}"
	done
	configure roots=root.pem
	status 2 check honest
	says "list is missing"
	status 0 check outsider
	configure list=list roots=peer.key
	status 2 check outsider
	says "is not a file of certificates"
}

@test "report mode refuses nothing, and says what it would refuse" {
	configure list=list mode=report
	accepts_forgeries check
	says "would refuse: /CN=localhost is revoked"
	status 0 check honest
	never_says pkisn
	configure list=missing mode=report
	status 0 check honest
	says "would refuse"
}

@test "two sections enforce two lists" {
	configure list=list-before
	printf '%s\n' '[openssl_init]' pkisn.2=second '[second]' "path=$MODULE" "list=$PWD/list" >>module.cnf
	refuses_forgeries check
}

@test "the list does not sway the log's admission or a monitor's audit" {
	MODULE=$BUILD/lib/pkisn-openssl.so configure list=missing
	status 0 enforced pkisn-log check --dir log
}

@test "the golden list gives its verdicts" {
	cp -r "$GOLDEN"/rules-2/. .
	configure list=module.list
	at=(-attime "$(date -d 2026-12-20T12:00:00Z +%s)")
	status 0 rk-inspect module.list
	TRUSTED=root.pem status 0 check late "${at[@]}"
	for name in forged gone; do
		TRUSTED=root.pem status 2 check $name "${at[@]}"
		says "certificate revoked"
	done
}

@test "a proxy certificate does not hide the revoked leaf that signed it" {
	for name in honest revoked; do
		issue "$name-proxy" $name /CN=localhost/CN=proxy proxyCertInfo=critical,language:id-ppl-inheritAll
		cat "$name-proxy.pem" $name.chain >"$name-proxy.chain"
	done
	configure list=list-before
	status 0 check honest-proxy -allow_proxy_certs
	status 2 check revoked-proxy -allow_proxy_certs
	says "error 23 at 1 depth"
}
