#!/usr/bin/env bats
# pkisn-export, and the programs that take its lists of valid leaves.
load common
load online
load verdicts
load enforce

# The configuration that a file's own comment asks for.
advised() {
	sed -n "s/^#     //p" "$1" | sed "s|THIS_FILE|$1|"
}

@test "Go and Java accept only what is in the bundle" {
	export_as pem bundle.pem
	[ "$(grep -c BEGIN bundle.pem)" -eq 2 ]
	serve_chains
	GOCACHE=$BUILD/go-cache go build -o connect "$ROOT/tests/cli/connect.go"
	javac -d . "$ROOT/tests/cli/Connect.java"
	by_go() { ./connect "$1" "${PORTS[$2]}"; }
	by_java() { java -cp . Connect "$1" "${PORTS[$2]}"; }
	for client in by_go by_java; do
		accepts_forgeries $client root.pem
		refuses_forgeries $client bundle.pem
	done
}

@test "nginx's map and HAProxy's ACL work as their comments say" {
	export_as nginx valid.map
	start_mutual_nginx "include $PWD/valid.map;" "$(advised valid.map | grep -v ssl_verify_client)"
	refuses_forgeries as_client
	export_as haproxy valid.acl
	start_haproxy "$(advised valid.acl)"
	refuses_forgeries as_client
	stop haproxy KILL
}

@test "nginx's map refuses a resumed session too" {
	echo "map \$ssl_client_fingerprint \$pkisn_valid { default 1; }" >valid.map
	openssl rand 80 >tickets
	start() { start_mutual_nginx "include $PWD/valid.map; ssl_session_ticket_key $PWD/tickets;" "if (\$pkisn_valid = 0) { return 403; }"; }
	start
	[ "$(handshake backdated -sess_out thief)" = "New HTTP/1.1 200" ]
	stop nginx
	export_as nginx valid.map
	start
	[ "$(handshake backdated -sess_in thief)" = "Reused HTTP/1.1 403" ]
}

@test "each form says what it covers and needs, and is rewritten only if it changes" {
	for format in pem nginx haproxy; do
		status 0 export_as $format out --json
		[ "$(field '[.changed, .leaves, .revoked_ca_keys, (.covers, .needs | length > 50)] | @csv')" = true,1,1,true,true ]
		inode=$(stat -c %i out)
		status 0 export_as $format out
		says "up to date" "does not expire"
		[ "$(stat -c %i out)" = "$inode" ]
	done
	status 0 export_as openssl out
	says "openssl.cnf must load"
	[ "$(stat -c %i out)" != "$inode" ]
}

@test "a stale, light or damaged copy, or a root that the log lacks, leaves the old file" {
	cp list old
	eventually is_after $(($(rk-inspect --json list | jq .as_of) + 1))
	status 1 export_as openssl list --max-age 1
	says "is stale" "nothing was written"
	status 1 export_as openssl list --roots foreign.pem
	status 2 export_as crl list
	status 3 pkisn-export --dir log --format openssl --out list
	sqlite3 copy/monitor.db "UPDATE bodies SET body = (SELECT body FROM bodies ORDER BY id DESC LIMIT 1)"
	status 3 export_as pem list
	says damaged
	cmp list old
}

@test "a spared certificate passes though it was never logged, and a thief's revocation is undone" {
	make_sub ca root
	start_log
	for name in early late unlogged forged; do peer $name ca; done
	submit --wait early.chain
	revoke_leaf early ca
	submit forged.chain
	submit --wait early.rev
	submit --wait late.chain
	records {early,late,unlogged}.pem
	monitor
	export_as openssl list
	status 2 check early
	status 0 check forged
	cure ca --spare
	monitor
	export_as openssl list
	for name in early late unlogged; do status 0 check $name; done
	status 2 check forged
}

@test "a stranger's revocations reach only his path, and his path keeps no forgery in a list of leaves" {
	make_sub ca root
	make_root stranger
	reissue cross ca stranger
	start_log
	accept_root stranger
	for name in first second forged; do peer $name ca; done
	through cross first second forged
	submit --wait first.chain
	submit --wait first-cross.chain
	sk-revoke-leaf --yes --cert first-cross.chain --chain stranger.pem --key stranger.key --out stranger.rev
	submit_logged stranger.rev
	monitor
	export_as openssl list
	TRUSTED=roots.pem status 0 check first
	TRUSTED=roots.pem status 2 check first-cross
	TRUSTED=ca.pem status 0 check first -partial_chain

	revoke_ca ca root "$(registered forged.chain forged-cross.chain)"
	submit_logged root.rev
	monitor
	export_as openssl list
	TRUSTED=roots.pem status 2 check forged
	TRUSTED=ca.pem status 2 check forged -partial_chain
	TRUSTED=roots.pem status 0 check forged-cross
	status 0 export_as pem bundle.pem
	says "several roots"
	grep -qF "$(sed -n 2p first.pem)" bundle.pem
	status 1 grep -F "$(sed -n 2p forged.pem)" bundle.pem
	export_as pem bundle.pem --roots stranger.pem
	grep -qF "$(sed -n 2p forged.pem)" bundle.pem
}

@test "the monitor runs it after each update, and again after a failure" {
	start_log
	printf '%s\n' '[pkisn-export]' 'dir = copy' 'format = openssl' 'out = later/list' >export.conf
	configure list=later/list
	PKISN_CONFIG=$PWD/export.conf background monitor pkisn-monitor "${LOG[@]}" --vendor-key vendor.pub --dir copy \
		--interval 1 --on-update pkisn-export
	eventually grep -q "will try again" monitor.err
	mkdir later
	eventually check honest
	revoke_leaf honest honest
	submit --wait honest.rev
	is_refused() { ! check honest; }
	eventually is_refused
}

@test "pkisn-verify judges a client's chain, and a chain for any use" {
	start_log
	issue_leaf server root /CN=server extendedKeyUsage=serverAuth
	submit --wait server.chain
	for name in server honest revoked; do staple $name; done
	judged valid --purpose client --cert honest.chain --staple honest.staple
	judged revoked --purpose client --cert revoked.chain --staple revoked.staple
	judged bad_chain --purpose client --cert server.chain --staple server.staple
	judged valid --purpose any --cert server.chain --staple server.staple
	status 2 client --purpose any --name localhost --cert honest.chain
}

@test "a leaf that could issue if it were trusted directly is left out of the bundle" {
	start_log
	openssl req -new -key peer.key -subj /CN=old | openssl x509 -req -CA root.pem -CAkey root.key -out old.pem
	openssl x509 -in old.pem -noout -text | grep -q 'Version: 1' || skip "this openssl makes no certificate of version 1"
	submit --wait old.pem
	monitor
	status 0 export_as pem bundle.pem
	says "1 valid leaves are left out"
	[ "$(grep -c BEGIN bundle.pem)" -eq 2 ]
	[ "$(export_as nginx valid.map --json | jq .leaves)" -eq 2 ]
}

@test "a stranger's cut-off revives no revoked leaf on a path that the log lacks" {
	make_sub ca root
	make_root stranger
	reissue cross ca stranger
	reissue unlogged ca foreign
	start_log
	accept_root stranger
	peer gone ca
	through unlogged gone
	submit --wait gone.chain
	time=$(registered cross.pem)
	rk-revoke --yes --cert cross.pem --chain stranger.pem --key stranger.key --from "@$time" --allow-future --out cross.rev
	submit_logged cross.rev
	revoke_leaf gone ca
	submit_logged gone.rev
	monitor
	export_as openssl list
	status 2 check gone-unlogged
	says "/CN=localhost is revoked"
}
