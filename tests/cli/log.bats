#!/usr/bin/env bats
# pkisn-log, pkisn-submit, pkisn-staple and pkisn-verify, over real sockets.
load common
load online

@test "a chain is registered once, with or without its root, and is then valid for its name alone" {
	make_log
	start_log
	status 1 staple leaf
	says pkisn-submit
	status 0 submit --wait --json --receipt-dir first leaf.chain
	[ "$(field .registered)" -le "$(date +%s)" ]
	cat root.pem leaf.chain >whole
	submit --receipt-dir second whole
	diff -r first second
	status 0 rk-inspect --log-key log/log.vkey first/*
	verdict leaf valid
	judged bad_chain --name other.example --cert leaf.chain --staple leaf.staple
	judged no_staple --name leaf.example --cert leaf.chain
	says "no staple and no TCRL"
	judged stale --name leaf.example --cert leaf.chain --staple leaf.staple --at "@$(($(date +%s) + 90000))"
	judged valid --name leaf.example --cert leaf.chain --staple leaf.staple --at "@$(($(date +%s) + 90000))" --max-age 99000
}

@test "the paper's story, and --explain accounts for each revocation" {
	make_log
	start_log
	make_leaf forged sub
	make_leaf late sub
	submit --wait leaf.chain
	revoke_leaf leaf sub
	submit forged.chain
	theft=$(registered leaf.rev)
	verdict forged valid
	verdict leaf revoked
	revoke_sub "@$(registered forged.chain)"
	submit --wait sub.rev
	verdict forged issuer_distrusted
	verdict leaf valid --explain
	[ "$(field '[.reissue, .periods[].revocations[].effect] | @csv')" = 'true,"decides","out_of_period"' ]
	[ "$(field '.periods[1].end')" -le "$theft" ]
	status 1 submit late.chain
	says "is revoked from"
	status 0 staple forged
	says "is revoked"
}

@test "a pending revocation reaches the staple before the next update" {
	make_log
	start_log
	submit --wait leaf.chain
	stop log
	sqlite3 log/log.db "UPDATE settings SET value = '43200' WHERE name = 'period'"
	start_log
	revoke_leaf leaf leaf
	submit leaf.rev
	verdict leaf revoked --explain
}

@test "a revocation registers its chain, and a refused item stops no other" {
	make_log
	start_log
	make_root other
	make_leaf foreign other
	make_leaf second sub
	revoke_leaf leaf leaf
	rk-revoke --yes --cert sub.pem --vendor --key other.key --from now --out fake.rev
	sed 1d leaf.rev >headless.rev
	status 3 submit --wait --json foreign.chain missing leaf.rev fake.rev headless.rev second.chain
	[ "$(field '[.file, has("registered"), has("error")] | join(" ")' | xargs)" = \
		"foreign.chain false true missing false true leaf.rev true false fake.rev false true headless.rev false true second.chain true false" ]
	says "4 of 6 FAILED"
	verdict leaf revoked
	status 1 submit foreign.chain
	says "accepted root"
}

@test "a revocation with a bad signature is refused, even when the good one is logged" {
	make_log
	start_log
	revoke_leaf leaf leaf
	submit leaf.rev
	{ first_block leaf.rev | head -c -4 && printf 'oops' && first_block leaf.pem; } >bad.rev
	status 1 submit bad.rev
	says "does not verify"
}

@test "late in a large file, a version 1 root is still a CA, and a leaf's issuer is told from its namesake" {
	make_log
	start_log
	file_key other
	openssl req -new -key other.key -subj /CN=old | openssl x509 -req -key other.key -out old.pem
	openssl req -x509 -key other.key -subj /O=Test/CN=sub -addext subjectKeyIdentifier=none -out namesake.pem
	forge leaves sub.pem sub.key site 70 | cat - old.pem namesake.pem sub.pem >many.pem
	status 0 submit --json many.pem
	diff <(field .subject) <(seq -f 'site%g.example' 0 69)
}

@test "bundles and batches go through, in order, and again" {
	make_log
	start_log
	forge leaves sub.pem sub.key site 1100 >many.pem
	sk-revoke-leaf --yes --batch many.pem --chain sub.pem --key sub.key --out many.rev
	cat sub.pem >>many.pem
	submit --json many.pem >chains
	submit --json --wait many.rev >first
	submit --json --wait many.rev >second
	cmp first second
	diff <(jq -r .subject chains) <(seq -f 'site%g.example' 0 1099)
	diff <(jq -r 'select(.proven) | .subject' first) <(seq -f 'site%g.example' 0 1099)
	stop log
	status 0 pkisn-log check --json --dir log
	[ "$(field '[.certificates, .revocations] | @csv')" = 1102,1100 ]
}

@test "nothing looks submitted to a log that is down, or has another key" {
	make_log
	PORT=$(free_port) start_log
	submit --wait leaf.chain
	staple leaf
	cp leaf.staple before
	revoke_leaf leaf leaf
	status 1 pkisn-submit --json --log "$URL" --log-key "$GOLDEN/log/log.vkey" leaf.rev
	[ "$(field .registered)" = null ]
	stop log
	status 5 submit --json --retry 0 leaf.rev
	[ "$(field .registered)" = null ]
	status 5 staple leaf --retry 0
	cmp leaf.staple before
	status 2 pkisn-staple "${LOG[@]}" --cert leaf.chain --out leaf.key

	background patient pkisn-submit "${LOG[@]}" --retry 60 --wait leaf.rev
	PORT=${URL##*:} start_log
	wait "$(cat patient.pid)"
	rm patient.pid
	grep proven patient.out
}

@test "roots can be added to a running log, and a cross-signed CA has a node under each" {
	make_log
	start_log
	make_root second
	file_key cross-rk ED25519
	cert-issue-with-rk --yes --reissue sub.pem --issuer second.pem --key second.key --rk cross-rk.pub --out cross.pem
	cat leaf.pem cross.pem >crossed.chain
	status 1 submit crossed.chain
	status 1 pkisn-log add-roots --dir log --roots sub.pem
	pkisn-log add-roots --dir log --roots second.pem
	first=$(registered leaf.chain)
	eventually submit crossed.chain
	[ "$(registered crossed.chain)" -gt "$first" ]
	sk-revoke-leaf --yes --cert crossed.chain --chain second.pem --key second.key --out leaf.rev
	status 1 submit --wait leaf.rev
	says "STAYS VALID: O=Test, CN=root > O=Test, CN=sub"
	verdict leaf valid
	staple crossed
	cat second.pem >>root.pem
	judged revoked --name leaf.example --cert <(cat leaf.chain cross.pem) --staple crossed.staple
}

@test "the log's key may be in a token, but not be a revocation key" {
	new_token
	keygen log-key --role log
	keygen rk
	make_log --key "$(uri log-key)"
	[ ! -e log/log.key ]
	start_log
	submit --wait leaf.chain
	verdict leaf valid
	status 1 pkisn-log init --dir other --origin x --roots root.pem --vendor-key vendor.pub --key "$(uri rk)"
	pkisn-log init --dir third --origin x --roots root.pem --vendor-key vendor.pub --key "pkcs11:object=log-key?pin-value=$PIN"
	status 1 grep -r "$PIN" third
}

@test "a second server, a second init and an older database are refused" {
	make_log
	cp log/log.db old.db
	start_log
	status 1 pkisn-log serve --dir log --listen 127.0.0.1:0
	says "in use"
	status 1 pkisn-log init --dir log --origin x --roots root.pem --vendor-key vendor.pub
	submit --wait leaf.chain
	stop log
	cp old.db log/log.db
	status 1 pkisn-log serve --dir log --listen 127.0.0.1:0
	says "older than the published checkpoint"
}

@test "check finds a damaged entry or tile, and lost tiles are written again" {
	make_log
	start_log
	submit --wait leaf.chain
	stop log
	status 0 pkisn-log check --dir log
	echo x >>"log/public/tile/0/000.p/$(log_size)"
	status 1 pkisn-log check --dir log
	rm -r log/public
	start_log
	stop log
	status 0 pkisn-log check --dir log
	sqlite3 log/log.db "UPDATE bodies SET body = substr(body, 1, length(body) - 1) || iif(hex(body) LIKE '%78', 'y', 'x')"
	status 1 pkisn-log check --dir log
	says "stored entry"
}

code() {
	curl -s -o answer -w '%{http_code}' "${@:2}" "$URL$1"
}

@test "bad requests get a clear refusal, and slow ones hold up nobody" {
	make_log
	start_log
	for _ in {1..50}; do
		exec {slow}<>"/dev/tcp/127.0.0.1/${URL##*:}"
		printf 'POST /v1/chains HTTP/1.1\r\nHost: x\r\nContent-Length: 900\r\n\r\nab' >&"$slow"
	done
	[ "$(code /v1/chains --data-binary @leaf.chain)" = 200 ]
	[ "$(code /v1/chains --data-binary nonsense)" = 400 ]
	jq -e .error answer
	[ "$(code /v1/revocations --data-binary @leaf.chain)" = 400 ]
	[ "$(code /v1/tcrls --data-binary @leaf.chain)" = 400 ]
	[ "$(code /v1/chains --data-binary @leaf.key)" = 400 ]
	[ "$(code /v1/chains -H 'Content-Length: 99999999999' -d x)" = 413 ]
	[ "$(code /v1/chains -H 'Transfer-Encoding: chunked' -d x)" = 411 ]
	[ "$(code /v1/chains)" = 405 ]
	for path in '/v1/proof?path=zz' /v1/proof '/v1/inclusion?index=-1' '/v1/delta?from=0&to=999999'; do
		[ "$(code "$path")" = 400 ]
	done
	for path in /tile/../log.key /tile/0/..%2f..%2f..%2flog.key /tile/0/000 /log.key '/v1/inclusion?index=999' '/v1/consistency?old=0'; do
		[ "$(code "$path" --path-as-is)" = 404 ]
	done
	[ "$(code /health)" = 200 ]
	[ "$(code /metrics)" = 200 ]
	grep -x 'pkisn_http_responses_total{code="4xx"} 17' answer
	read -r -t 30 reply <&"$slow"
	[[ $reply == *408* ]]
}

@test "another implementation can audit the tiles" {
	make_log
	start_log
	forge leaves sub.pem sub.key site 600 | cat - sub.pem >many.pem
	submit --wait many.pem >/dev/null
	stop log
	GOCACHE=$BUILD/go-cache go run "$ROOT/tests/cli/audit.go" log
}

@test "behind the example nginx, over HTTPS" {
	make_log
	start_log
	port=$(free_port)
	openssl req -x509 -key leaf.key -subj /CN=log -addext subjectAltName=IP:127.0.0.1 -out https.pem
	start_nginx "$port" < <(sed "s|127.0.0.1:8480|${URL#http://}|; s|listen 443|listen 127.0.0.1:$port|; s|/var/lib/pkisn-log|$PWD/log|
		s|/etc/.*/fullchain.pem|$PWD/https.pem|; s|/etc/.*/privkey.pem|$PWD/leaf.key|" "$ROOT/examples/nginx-log.conf")
	LOG=(--log "https://127.0.0.1:$port/" --log-key "$(cat log/log.vkey)")
	status 5 submit leaf.chain
	LOG+=(--ca-file https.pem)
	submit --wait leaf.chain
	verdict leaf valid
	monitor
	status 22 curl -sf --cacert https.pem "https://127.0.0.1:$port/metrics"
}

@test "golden files: a released log serves, and its staples and receipts verify" {
	cp -r "$GOLDEN"/{log,root.pem,vendor.pub,leaf.rev,sub.pem} .
	export LONG_STOPPED=yes
	status 0 pkisn-log check --dir log
	for form in pem serverinfo ocsp revoked; do
		judged "$([ $form = revoked ] && echo revoked || echo valid)" --name golden.example --cert leaf.rev \
			--staple "$GOLDEN/$form.staple" --at 2026-12-20T12:00:00Z
		status 0 rk-inspect --log-key log/log.vkey --chain <(cat leaf.rev root.pem) "$GOLDEN/$form.staple"
	done
	for file in leaf.receipt roots.state sub.cutoff log/log.vkey log/public/checkpoint; do
		status 0 rk-inspect --log-key log/log.vkey "$GOLDEN/$file"
	done
	status 1 rk-inspect "$GOLDEN/leaf.receipt"
	start_log
	
	cat "$GOLDEN/leaf.pem" sub.pem >leaf.chain
	submit --receipt-dir again leaf.chain
	cmp again/* "$GOLDEN/leaf.receipt"
}

@test "a revocation that has been undone is not reported as submitted" {
	make_log
	start_log
	submit --wait leaf.chain
	revoke_leaf leaf sub
	revoke_sub "$(date -u +%FT%TZ -d "@$(registered leaf.rev)")"
	submit --wait sub.rev
	status 1 submit leaf.rev
	says "does not count on this chain"
	verdict leaf valid
}

@test "a later path does not change a chain's commitment" {
	make_log
	start_log
	first=$(registered leaf.chain)
	cert-issue-with-rk --yes --reissue root.pem --key root.key --rk sub.pub --out root2.pem
	pkisn-log add-roots --dir log --roots root2.pem
	await_update
	await_update
	cat leaf.chain root2.pem >second.chain
	[ "$(registered second.chain)" -gt "$first" ]
	[ "$(registered leaf.chain)" -eq "$first" ]
}

@test "nothing in a file is passed over in silence" {
	make_log
	start_log
	make_leaf second sub
	revoke_leaf leaf leaf
	cat leaf.chain leaf.rev >same.pem
	cat second.chain leaf.rev >before.pem
	cat leaf.rev second.chain >after.pem
	sed 's/PKISN REV/PKISN RVE/; 2s/^..../AAAA/' leaf.rev >spoiled.pem
	submit same.pem
	for file in before after spoiled; do status 3 submit $file.pem; done
}
