#!/usr/bin/env bats
# pkisn-openssl.so in real, unmodified programs.
# shellcheck disable=SC2153 # serve_chains fills PORTS
load common
load online
load verdicts
load enforce

by_openssl() {
	openssl s_client -connect "127.0.0.1:${PORTS[$1]}" -CAfile trusted.pem -verify_return_error </dev/null
}

by_curl() {
	fetch "https://localhost:${PORTS[$1]}/"
}

by_python() {
	/usr/bin/python3 -c 'import socket, ssl, sys
context = ssl.create_default_context(cafile="trusted.pem")
context.wrap_socket(socket.create_connection(("127.0.0.1", sys.argv[1])), server_hostname="localhost")' "${PORTS[$1]}"
}

@test "openssl, curl and Python refuse a forged server, and accept a foreign one" {
	serve_chains
	for client in by_openssl by_curl by_python; do
		accepts_forgeries $client
		refuses_forgeries enforced $client
		status 0 enforced $client outsider
	done
	run enforced by_curl backdated
	says "certificate revoked" "pkisn-openssl: refused: /CN=localhost was not logged before its issuer /O=Test/CN=sub was revoked"
}

@test "nginx and HAProxy refuse a forged client as soon as the list is replaced" {
	for start in start_mutual_nginx start_haproxy; do
		configure list=current
		cp list-before current
		enforced $start
		status 0 as_client backdated
		export_as openssl current
		refuses_forgeries as_client
		status 0 as_client outsider
	done
	stop haproxy KILL
}

@test "nginx refuses a forged server behind it" {
	serve_chains
	mv nginx.pid backends.pid
	mv nginx.err backends.err
	PORT=$(free_port)
	enforced start_nginx "$PORT" <<<"server { listen 127.0.0.1:$PORT; proxy_ssl_verify on; proxy_ssl_verify_depth 4;
		proxy_ssl_name localhost; proxy_ssl_trusted_certificate $PWD/trusted.pem;
		location ~ ^/(\d+) { proxy_pass https://127.0.0.1:\$1; } }"
	by_proxy() { fetch "http://127.0.0.1:$PORT/${PORTS[$1]}"; }
	refuses_forgeries by_proxy
}

# vpn SERVER CLIENT: whether the two ends come up. They use no tunnel device.
vpn() {
	local port both=(--dev null --ca trusted.pem --key peer.key --verb 3 --tls-exit --hand-window 20)
	port=$(free_port)
	background server env OPENSSL_CONF="$SERVER_CONF" openvpn "${both[@]}" --proto tcp4-server --local 127.0.0.1 \
		--lport "$port" --tls-server --dh none --cert "$1.chain"
	eventually grep -q Listening server.out
	background client env OPENSSL_CONF="$CLIENT_CONF" openvpn "${both[@]}" --proto tcp4-client --remote 127.0.0.1 "$port" \
		--nobind --tls-client --cert "$2.chain"
	eventually grep -qE 'Peer Connection Initiated|VERIFY ERROR' server.out client.out
	stop client KILL
	stop server KILL
	! grep 'VERIFY ERROR' server.out client.out
}

vpn_to_honest_client() {
	vpn "$1" honest
}

@test "OpenVPN refuses a forged client and a forged server" {
	SERVER_CONF=/dev/null CLIENT_CONF=/dev/null accepts_forgeries vpn honest
	SERVER_CONF=$PWD/module.cnf CLIENT_CONF=/dev/null refuses_forgeries vpn honest
	SERVER_CONF=/dev/null CLIENT_CONF=$PWD/module.cnf refuses_forgeries vpn_to_honest_client
}

@test "a server resumes no session of a chain that the list covers, unless that is allowed" {
	for case in refuse:'New HTTP/1.1 400' allow:'Reused HTTP/1.1 200'; do
		configure list=current "resumption=${case%:*}"
		enforced start_mutual_nginx
		for options in -tls1_3 -tls1_2 '-tls1_2 -no_ticket'; do
			read -ra options <<<"$options"
			cp list-before current
			[ "$(handshake backdated "${options[@]}" -sess_out thief)" = "New HTTP/1.1 200" ]
			[ "$(handshake outsider "${options[@]}" -sess_out outsider)" = "New HTTP/1.1 200" ]
			cp list current
			[ "$(handshake backdated "${options[@]}" -sess_in thief)" = "${case#*:}" ]
			[ "$(handshake outsider "${options[@]}" -sess_in outsider)" = "Reused HTTP/1.1 200" ]
		done
		stop nginx
	done
}

@test "a client still resumes its session with a forged server, as the manual says" {
	serve_chains
	configure list=list-before
	connect=(openssl s_client -connect "127.0.0.1:${PORTS[backdated]}" -CAfile trusted.pem -verify_return_error -tls1_2)
	status 0 enforced "${connect[@]}" -sess_out session </dev/null
	configure list=list
	status 1 enforced "${connect[@]}" </dev/null
	status 0 enforced "${connect[@]}" -sess_in session </dev/null
	says Reused
}

@test "the self-test tells a program that has the module from one that carries on without it" {
	for command in 'curl -sS --noproxy * --cacert {ca} {url}' 'openssl verify -CAfile {ca} {cert}' \
		'openssl s_client -connect 127.0.0.1:{port} -CAfile {ca} -verify_return_error'; do
		read -ra command <<<"$command"
		status 0 pkisn-self-test --json -- env OPENSSL_CONF=module.cnf "${command[@]}"
		[ "$(field .protected)" = true ]
		status 1 pkisn-self-test -- "${command[@]}"
		says "NOT PROTECTED"
	done
	test=(pkisn-self-test -- env OPENSSL_CONF=module.cnf curl -sS --noproxy '*' --cacert '{ca}' '{url}')
	MODULE=$PWD/missing.so configure list=list
	status 1 "${test[@]}"
	says "NOT PROTECTED"
	configure list=list mode=report
	status 1 "${test[@]}"
	says "NOT PROTECTED" "would refuse"
	configure list=missing
	status 1 "${test[@]}"
	says "honest certificate was refused" "cannot open"
	# shellcheck disable=SC2016 # for the inner shell
	status 5 pkisn-self-test -- sh -c 'kill -9 $$'
	says crashed
}

@test "the self-test tries a server with two certificates that differ only in a revocation" {
	test() {
		pkisn-self-test --good honest.chain --bad "${1:-revoked}.chain" --key peer.key --ca-file trusted.pem \
			--url "https://localhost:$PORT/"
	}
	export no_proxy=localhost
	start_mutual_nginx
	status 1 test
	says "NOT PROTECTED"
	stop nginx
	status 1 test
	says "nothing is shown"
	enforced start_mutual_nginx
	status 0 test
	enforced start_haproxy
	status 0 test
	status 3 test below-other-cert
	says "the same key, subject, issuer"
	stop haproxy KILL
}
