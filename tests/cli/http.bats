#!/usr/bin/env bats
# What a CDN or a proxy does to a log's files, and what the HTTP standard asks of both ends.
load common
load online

setup() {
	enter "$BATS_TEST_TMPDIR"
	make_log
	start_log
	submit --wait leaf.chain
}

# start_cdn [SERVER_LINES]: serves log/public.
start_cdn() {
	local port
	port=$(free_port)
	start_nginx "$port" <<<"server { listen 127.0.0.1:$port; root $PWD/log/public; access_log $PWD/requests; ${1:-} }"
	LOG=(--log "http://127.0.0.1:$port" --log-key log/log.vkey)
}

@test "tiles may come gzipped, and a checkpoint with 16 large signatures" {
	stop log
	gzip -r log/public/tile
	for n in {1..16}; do
		echo "— witness$n.example $(head -c 29796 /dev/urandom | base64 -w0)"
	done >>log/public/checkpoint
	start_cdn 'gzip_static always;'
	monitor
}

@test "a client waits as long as Retry-After asks, or gives up at once" {
	start_cdn 'add_header Retry-After 2 always; return 503;'
	status 5 monitor --retry 3
	[ "$(wc -l <requests)" -le 3 ]
	stop nginx
	rm requests
	start_cdn 'add_header Retry-After 3600 always; return 429;'
	status 5 monitor --retry 600
	eventually [ -s requests ]
	[ "$(wc -l <requests)" -eq 1 ]
}

@test "--ca-file replaces the system's roots" {
	port=$(free_port)
	openssl req -x509 -key leaf.key -subj /CN=log -addext subjectAltName=IP:127.0.0.1 -out https.pem
	start_nginx "$port" <<<"server { listen 127.0.0.1:$port ssl; root $PWD/log/public;
		ssl_certificate $PWD/https.pem; ssl_certificate_key $PWD/leaf.key; }"
	mkdir system
	cp https.pem system/ca-certificates.crt
	openssl rehash system
	trusting=(unshare --map-root-user --mount sh -c 'mount --bind system /etc/ssl/certs && exec "$@"' -)
	"${trusting[@]}" true || skip "cannot mount here"
	command=(pkisn-monitor --log "https://127.0.0.1:$port" --log-key log/log.vkey --vendor-key vendor.pub --dir copy --once)
	status 0 "${trusting[@]}" "${command[@]}"
	status 5 "${trusting[@]}" "${command[@]}" --ca-file root.pem
}

@test "a wrong method is told the right ones, and a connection may be idle for 12 seconds" {
	exec {idle}<>"/dev/tcp/127.0.0.1/${URL##*:}"
	curl -si "$URL/v1/chains" | grep -x $'Allow: POST\r'
	curl -si -d x "$URL/checkpoint" | grep -x $'Allow: GET, HEAD\r'
	sleep 12
	printf 'GET /health HTTP/1.0\r\n\r\n' >&"$idle"
	read -r reply <&"$idle"
	[[ $reply == *200* ]]
}

@test "a mirror serves its last root through a damaged checkpoint and failing tiles, and then catches up" {
	stop log
	start_cdn "location /tile/entries/001 { if (-f $PWD/down) { return 503; } }"
	background mirror pkisn-monitor "${LOG[@]}" --vendor-key vendor.pub --dir copy --interval 1 --retry 600 --listen 127.0.0.1:0
	mirror=$(url_of mirror)
	cp log/public/checkpoint first
	sed -i '2s/$/0/' log/public/checkpoint
	eventually grep -q "will try again.*does not verify" mirror.err
	curl -sf "$mirror/checkpoint" | cmp - first
	touch down
	pkill -STOP -F mirror.pid
	cp first log/public/checkpoint
	cdn=("${LOG[@]}")
	start_log
	await_update
	forge leaves sub.pem sub.key site 300 >many.pem
	submit --wait --chain sub.pem many.pem >/dev/null
	LOG=("${cdn[@]}")
	pkill -CONT -F mirror.pid
	eventually grep -q '/tile/entries.* 503 ' requests
	curl -sf "$mirror/checkpoint" | cmp - first
	rm down
	has_caught_up() { curl -sf "$mirror/checkpoint" >latest && ! cmp -s latest first; }
	eventually has_caught_up
}

@test "chains go in batches, each with its own answer, or alone where the route is missing" {
	mkdir stranger
	(cd stranger && make_family)
	for route in batch absent; do
		forge leaves sub.pem sub.key $route 100 >many.pem
		start_cdn "location / { proxy_pass $URL; } $([ $route = batch ] || echo 'location = /v1/batch { return 404; }')"
		status 1 submit --json --chain sub.pem leaf.chain stranger/leaf.chain many.pem
		[ "$(field 'select(.registered) | .subject' | sort -u | wc -l)" -eq 101 ]
		[[ $(field 'select(.error) | .file + .error') == stranger/*"does not lead to an accepted root"* ]]
		stop nginx
		[ "$(grep -c 'POST /v1/chains' requests)" -eq "$([ $route = batch ] && echo 0 || echo 102)" ]
		rm requests
	done
	printf '\0\0\11x' | curl -s --data-binary @- "$URL/v1/batch" | grep "cut short"
	head -c $((3 * 257)) /dev/zero | curl -s --data-binary @- "$URL/v1/batch" | grep "at most 256"
}
