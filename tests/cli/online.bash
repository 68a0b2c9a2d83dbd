# What the tests of the online programs load, after common.bash.
# shellcheck disable=SC2034,SC2154 # variables pass between bats, this file and the tests

# Stops every server, even after one has failed: bats would wait for the others for ever.
stop_all() {
	local file result=0
	for file in "$BATS_TEST_TMPDIR"/*.pid; do
		[ ! -e "$file" ] || stop "${file%.pid}" || result=1
	done
	return "$result"
}

teardown() {
	stop_all
}

# eventually COMMAND...: tries for up to a minute.
eventually() {
	local until=$((SECONDS + 60))
	until "$@"; do
		[ "$SECONDS" -lt "$until" ] || return 1
		sleep 0.05
	done
}

# background NAME COMMAND...: its output goes to NAME.out and NAME.err.
background() {
	: >"$1.out"
	"${@:2}" >"$1.out" 2>>"$1.err" 3>&- &
	echo $! >"$1.pid"
}

is_gone() {
	! kill -0 "$(<"$1.pid")" 2>/dev/null
}

is_listening_or_gone() {
	grep -qi listening "$1.out" || is_gone "$1"
}

# url_of NAME: once that server listens.
url_of() {
	eventually is_listening_or_gone "$1"
	grep -o 'http://[0-9.:]*' "$1.out"
}

# stop NAME [SIGNAL]: unless it is killed, it must stop cleanly, which a sanitizer would not let it.
stop() {
	local pid result=0
	pid=$(<"$1.pid")
	rm "$1.pid"
	# It may be frozen. A SIGCONT that came while it exits would make LeakSanitizer wait for ever.
	[[ ${2:-} == KILL ]] || kill -CONT "$pid" 2>/dev/null || true
	kill "-${2:-TERM}" "$pid" 2>/dev/null || true
	wait "$pid" 2>/dev/null || result=$?
	[[ $result == 0 || ${2:-} == KILL ]] && ! grep Sanitizer "$1.err" && return
	cat "$1.err"
	return 1
}

make_family_and_vendor() {
	make_family
	file_key vendor ED25519
}

# Whether the folder has no keys of the test's own, and the programs are those under test.
can_share_family() {
	[[ $PWD == "${BATS_TEST_TMPDIR:-}" && $(type -P cert-issue-with-rk) == "$BUILD"/bin/* ]] &&
		! compgen -G '*.pub' >/dev/null && ! compgen -G '*.key' >/dev/null
}

# The first test of a file makes them, and each test gets a copy.
copy_family_and_vendor() {
	local shared=$BATS_SUITE_TMPDIR/family
	if [ ! -e "$shared/vendor.pub" ]; then
		rm -rf "$shared"
		mkdir "$shared"
		(cd "$shared" && make_family_and_vendor)
	fi
	cp "$shared"/* .
}

# A family of certificates, the vendor's key, and a log that is not started.
make_log() {
	if can_share_family; then copy_family_and_vendor; else make_family_and_vendor; fi
	pkisn-log init --dir log --origin test.example/log --roots root.pem --vendor-key vendor.pub --period "${PERIOD:-1}" "$@" >/dev/null
}

# start_log [WRAPPER...]: sets URL, and LOG to the options that name the log.
start_log() {
	background log "$@" pkisn-log serve --dir "$PWD/log" --listen "127.0.0.1:${PORT:-0}" ${LONG_STOPPED:+--accept-clock}
	URL=$(url_of log) || true
	LOG=(--log "$URL" --log-key log/log.vkey)
	[ -n "$URL" ]
}

submit() {
	pkisn-submit "${LOG[@]}" "$@"
}

staple() {
	pkisn-staple "${LOG[@]}" --cert "$1.chain" --out "$1.staple" "${@:2}"
}

client() {
	pkisn-verify --log-key log/log.vkey --vendor-key "${VENDOR:-vendor.pub}" --roots "${ROOTS:-root.pem}" --json "$@"
}

# verdict NAME CODE [OPTION...]: with a fresh staple, a client says this.
verdict() {
	staple "$1" >/dev/null
	judged "$2" --name "$1.example" --cert "$1.chain" --staple "$1.staple" "${@:3}"
}

# judged CODE OPTION...
judged() {
	status "$([ "$1" = valid ] && echo 0 || echo 1)" client "${@:2}"
	[ "$(field .code)" = "$1" ]
}

monitor() {
	pkisn-monitor "${LOG[@]}" --vendor-key vendor.pub --dir "${COPY:-copy}" --once "$@"
}

# revoke_leaf NAME KEY [OPTION...]: writes NAME.rev.
revoke_leaf() {
	sk-revoke-leaf --yes --cert "$1.chain" --key "$2.key" --out "$1.rev" "${@:3}" >/dev/null
}

# revoke_sub TIME: writes sub.rev.
revoke_sub() {
	rk-revoke --yes --cert cas.pem --key sub-rk.key --from "$1" --allow-future --out sub.rev >/dev/null
}

registered() {
	submit --wait --json "$@" | jq -r .registered | tail -n 1
}

log_size() {
	sed -n 2p log/public/checkpoint
}

has_grown_past() {
	[ "$(log_size)" -gt "$1" ]
}

await_update() {
	eventually has_grown_past "$(log_size)"
}

is_free() {
	! (: <>"/dev/tcp/127.0.0.1/$1") 2>/dev/null
}

# A port looks free until its server listens, and while that restarts. So tests/run keeps a folder of
# the ports that any of its tests has taken.
take_port() {
	[ -z "${TAKEN_PORTS:-}" ] || mkdir "$TAKEN_PORTS/$1" 2>/dev/null
}

# Below the ports that the kernel hands out.
free_port() {
	local port
	until port=$((20000 + RANDOM % 10000)) && take_port "$port" && is_free "$port"; do :; done
	echo "$port"
}

is_open() {
	! is_free "$1"
}

# start_nginx PORT: with standard input as its http block.
start_nginx() {
	{
		echo "daemon off; user $(id -un); pid $PWD/nginx.process; error_log stderr; events {} http { access_log off;"
		printf "%s_temp_path $PWD/nginx-temp;\n" client_body proxy fastcgi uwsgi scgi
		cat
		echo "}"
	} >nginx.conf
	background nginx nginx -e stderr -c "$PWD/nginx.conf"
	eventually is_open "$1"
}

# Serves log/public alone, as a CDN would.
start_static_log() {
	local port
	port=$(free_port)
	start_nginx "$port" <<<"server { listen 127.0.0.1:$port; root $PWD/log/public; }"
	LOG=(--log "http://127.0.0.1:$port" --log-key log/log.vkey)
}

# browse URL [OPTION...]: the page as headless Chromium has it. No name but *.example resolves.
browse() {
	local sandbox=()
	[ "$(id -u)" -ne 0 ] || sandbox=(--no-sandbox)
	chromium --headless "${sandbox[@]}" --disable-gpu --disable-quic --no-first-run --disable-sync --no-proxy-server \
		--disable-background-networking --disable-component-update --user-data-dir="$(mktemp -d -p "$BATS_TEST_TMPDIR")" \
		--host-resolver-rules='MAP *.example 127.0.0.1, MAP * ~NOTFOUND' "${@:2}" --dump-dom "$1" 2>/dev/null 3>&-
}

# start_site NAME FORM: nginx with the example's lines, and NAME.FORM as the staple. Sets SITE.
start_site() {
	local port edit=
	port=$(free_port)
	SITE=127.0.0.1:$port
	[ ! -e nginx.pid ] || stop nginx
	mkdir -p www
	echo "<p>hello from nginx</p>" >www/index.html
	[ "$2" = serverinfo ] || edit='/ServerInfoFile \//d'
	[ "$2" != ocsp ] || edit+='; s/#ssl_stapling/ssl_stapling/'
	start_nginx "$port" < <(sed "$edit
		s|listen 443|listen $SITE|; s|/etc/.*/fullchain.pem|$PWD/$1.chain|; s|/etc/.*/privkey.pem|$PWD/$1.key|
		s|/var/lib/pkisn-staple/www.example|$PWD/$1|; s|/var/www/html|$PWD/www|" "$ROOT/examples/nginx-site.conf")
}

# commands_of NAME: a runbook's commands.
commands_of() {
	# shellcheck disable=SC2016 # the fences of Markdown
	sed -n '/^```sh$/,/^```$/ { /^```/!p }' "${EXAMPLES:-$ROOT/examples}/$1.md" | grep .
}

# Runs the file "steps", with an operator at the terminal.
run_steps() {
	status 0 env PIN="$PIN" expect "$ROOT/tests/cli/terminal.exp" operator -- sh -e steps 3>&-
}

follow() {
	commands_of "$1" >steps
	run_steps
}

# The runbooks that do not build on getting-started.md, in an order in which they can follow each other.
follow_runbooks() {
	new_token
	new_token spare
	file_key vendor ED25519
	follow root-ceremony
	pkisn-log init --dir log --origin test.example/log --roots root.pem --vendor-key vendor.pub --period 1
	start_log
	printf 'log = %s\nlog-key = log/log.vkey\n' "$URL" >pkisn.conf
	export PKISN_CONFIG=$PWD/pkisn.conf
	follow sub-ca

	file_key old-ca
	file_key spent ED25519
	openssl req -new -key old-ca.key -subj /CN=Old -out old-ca.csr
	cert-issue-with-rk --yes --csr old-ca.csr --issuer root.pem --key "$(uri root)" --rk spent.pub --days 99 --out old-ca.pem
	file_key old-root
	openssl req -x509 -key old-root.key -subj /CN=OldRoot -days 99 -out old-root.pem
	pkisn-log add-roots --dir log --roots old-root.pem
	make_leaf old-leaf old-ca
	mkdir old-issued
	cp old-leaf.pem old-issued
	follow existing-ca
	[ "$(grep -c 'under all of its certificates' <<<"$output")" -eq 2 ]
	follow yearly-drill
	says Unused
	follow lost-token
	says "changes nothing"
	verdict old-leaf valid

	mkdir issued affected
	make_leaf site ca
	cp site.chain fullchain.pem
	cp site.key privkey.pem
	follow stolen-site-key
	verdict site revoked
	forge leaves ca.pem ca.key wrong 20 >affected/wrong.pem
	follow mass-revocation
	[ "$(grep -c proven submitted.txt)" -eq 20 ]
}
