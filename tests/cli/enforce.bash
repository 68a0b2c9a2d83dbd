# What the tests of stock programs load, after verdicts.bash.
# Each NAME.chain is for localhost, as a server or a client, and has the key peer.key.
# shellcheck disable=SC2034,SC2154 # variables pass between bats, this file and the tests

MODULE=${PLAIN:-$BUILD}/lib/pkisn-openssl.so
FORGERIES=(backdated below-new-ca below-other-cert twin)

# peer NAME ISSUER [ABOVE]
peer() {
	cp peer.key "$1.key"
	issue "$1" "$2" /CN=localhost basicConstraints=CA:FALSE subjectAltName=DNS:localhost extendedKeyUsage=serverAuth,clientAuth
	cat "$1.pem" "$2.pem" ${3:+"$3.pem"} >"$1.chain"
}

# With the serial of honest.pem, and dated before it.
backdate() {
	: >index.txt
	openssl x509 -in honest.pem -noout -serial | cut -d= -f2 >serial
	printf '%s\n' '[ca]' database=index.txt serial=serial new_certs_dir=. policy=any x509_extensions=leaf \
		'[any]' commonName=supplied '[leaf]' subjectAltName=DNS:localhost >ca.cnf
	openssl req -new -key peer.key -subj /CN=localhost |
		openssl ca -batch -notext -config ca.cnf -name ca -cert sub.pem -keyfile sub.key -md sha256 -in /dev/stdin \
			-startdate 20210101000000Z -days 60 -out backdated.pem 2>/dev/null
	cat backdated.pem sub.pem >backdated.chain
}

# export_as FORMAT FILE [OPTION...]
export_as() {
	pkisn-export --dir copy --format "$1" --out "$2" "${@:3}"
}

# The key of sub is stolen and cured. The root "foreign" has nothing to do with the log.
make_breach() {
	make_log
	start_log
	file_key peer
	make_root foreign
	peer honest sub
	peer revoked sub
	peer outsider foreign
	revoke_leaf revoked revoked
	submit --wait honest.chain revoked.chain revoked.rev >/dev/null
	monitor >/dev/null
	export_as openssl list-before >/dev/null

	backdate
	issue_ca new-ca sub /CN=New
	peer below-new-ca new-ca sub
	cp sub.key other-cert.key
	issue_ca other-cert root /O=Test/CN=sub
	peer below-other-cert other-cert
	forge twin revoked.pem | cat - sub.pem >twin.chain
	forge twin honest.pem | cat - sub.pem >honest-twin.chain
	revoke_ca sub sub-rk "$(registered backdated.chain)"
	submit --wait sub-rk.rev >/dev/null
	monitor >/dev/null
	export_as openssl list >/dev/null
	stop log
	cat root.pem foreign.pem >trusted.pem
}

setup_file() {
	enter "$BATS_FILE_TMPDIR"
	make_breach
}

setup() {
	cp -r "$BATS_FILE_TMPDIR"/. "$BATS_TEST_TMPDIR"
	enter "$BATS_TEST_TMPDIR"
	configure list=list
}

# configure SETTING...: writes module.cnf.
configure() {
	printf '%s\n' openssl_conf=openssl_init '[openssl_init]' pkisn=pkisn_section '[pkisn_section]' \
		"path=$MODULE" "$@" | sed -E "s#^(list|roots)=#&$PWD/#" >module.cnf
}

enforced() {
	OPENSSL_CONF=$PWD/module.cnf "$@"
}

# check NAME [OPTION...]: by openssl verify, with the module.
check() {
	enforced openssl verify -CAfile "${TRUSTED:-trusted.pem}" -untrusted "$1.chain" "${@:2}" "$1.chain"
}

# refuses_forgeries COMMAND...: it is given each chain's name, and must pass only the honest ones.
refuses_forgeries() {
	local name
	for name in honest "${FORGERIES[@]}" honest-twin; do
		run "$@" "$name"
		[[ $name == honest* && $status == 0 || $name != honest* && $status != 0 ]] || {
			echo "status $status for $name: $output"
			return 1
		}
	done
}

# So that a refusal is known to be ours.
accepts_forgeries() {
	local name
	for name in "${FORGERIES[@]}"; do status 0 "$@" "$name" || return; done
}

# One nginx serves each chain at a port of its own. Fills PORTS.
serve_chains() {
	local name port
	declare -gA PORTS
	for name in honest honest-twin outsider "${FORGERIES[@]}"; do
		port=$(free_port)
		PORTS[$name]=$port
		echo "server { listen 127.0.0.1:$port ssl; ssl_certificate $PWD/$name.chain; ssl_certificate_key $PWD/peer.key; return 200; }"
	done >servers
	start_nginx "$port" <servers
}

# start_mutual_nginx [HTTP_LINES [SERVER_LINES]]: sets PORT.
start_mutual_nginx() {
	PORT=$(free_port)
	start_nginx "$PORT" <<<"${1:-} server { listen 127.0.0.1:$PORT ssl; ssl_protocols TLSv1.2 TLSv1.3;
		ssl_certificate $PWD/honest.chain; ssl_certificate_key $PWD/peer.key; ssl_session_cache shared:all:1m;
		ssl_client_certificate $PWD/trusted.pem; ssl_verify_client on; ssl_verify_depth 4;
		${2:-} location / { return 200; } }"
}

# start_haproxy [LINE...]: sets PORT.
start_haproxy() {
	PORT=$(free_port)
	cat honest.chain peer.key >haproxy.pem
	printf '%s\n' global ' maxconn 100' 'frontend site' ' mode http' ' timeout client 10s' \
		" bind 127.0.0.1:$PORT ssl crt haproxy.pem ca-file trusted.pem verify required" "$@" \
		' http-request return status 200' >haproxy.cfg
	background haproxy haproxy -db -f haproxy.cfg
	eventually is_open "$PORT"
}

fetch() {
	curl -sSf --noproxy '*' --cacert trusted.pem "$@"
}

as_client() {
	fetch --cert "$1.chain" --key peer.key "https://localhost:$PORT/"
}

# handshake NAME OPTION...: one request as that client, which prints New or Reused and the status.
handshake() {
	printf 'GET / HTTP/1.0\r\n\r\n' | openssl s_client -connect "127.0.0.1:$PORT" -ign_eof -cert "$1.pem" \
		-cert_chain "$1.chain" -key peer.key "${@:2}" 2>&1 | grep -oE '^(New|Reused)|HTTP/1.1 [0-9]+' | xargs
}
