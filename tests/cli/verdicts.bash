# What the tests of verdicts load, after online.bash.
# NAME.chain and NAME-CA.chain are chains of the site NAME.example.
# shellcheck disable=SC2034,SC2154 # variables pass between bats, this file and the tests

# answer COMMAND...: its exit status and the code in its JSON.
answer() {
	local json result=0
	json=$("$@") || result=$?
	echo "$result $(jq -r '.code // empty' <<<"$json")"
}

# Writes current.tcrl.
fresh_tcrl() {
	monitor >/dev/null
	rm -f current.tcrl
	pkisn-tcrl build "${LOG[@]}" --dir copy --key vendor.key --out current.tcrl >/dev/null
}

by_staple() {
	staple "$1" >/dev/null &&
		client --name "${1%%-*}.example" --cert "$1.chain" --staple "$1.staple"
}

by_tcrl() {
	pkisn-staple "${LOG[@]}" --cert "$1.chain" --commitment-only --out "$1.commitment" >/dev/null &&
		client --name "${1%%-*}.example" --cert "$1.chain" --staple "$1.commitment" --tcrl current.tcrl
}

by_full_monitor() {
	monitor --json --cert "$1.chain"
}

by_light_monitor() {
	COPY=light monitor --light --json --cert "$1.chain"
}

# verdicts CHAIN=CODE...: all four kinds of client give each chain its code. Lists every wrong answer.
verdicts() {
	local pair kind wanted got wrong=0
	fresh_tcrl
	for pair in "$@"; do
		if [ "${pair#*=}" = valid ]; then wanted="0 valid"; else wanted="1 ${pair#*=}"; fi
		for kind in staple tcrl full_monitor light_monitor; do
			got=$(answer "by_$kind" "${pair%=*}" 2>complaint)
			[ "$got" != "$wanted" ] || continue
			echo "${pair%=*} by $kind: $got, not $wanted. $(cat complaint)"
			wrong=1
		done
	done
	[ "$wrong" -eq 0 ]
}

# refused_or_distrusted CHAIN...: the log refuses each, or else no client accepts it.
refused_or_distrusted() {
	local chain logged=()
	for chain in "$@"; do
		run submit --wait "$chain.chain"
		[ "$status" -le 1 ]
		if [ "$status" -eq 0 ]; then logged+=("$chain=issuer_distrusted"); else status 1 staple "$chain"; fi
	done
	[ ${#logged[@]} -eq 0 ] || verdicts "${logged[@]}"
}

# submit_logged FILE: the revocation is logged, though it may leave some paths valid.
submit_logged() {
	run submit --wait --json "$1"
	[[ $status == 0 || ($status == 1 && $(field .in_force) == false) ]]
}

# make_leaves ISSUER NAME...
make_leaves() {
	local name
	for name in "${@:2}"; do make_leaf "$name" "$1"; done
}

# issue NAME ISSUER SUBJECT EXTENSION...: a certificate for NAME.key, made by openssl alone.
issue() {
	[ -e "$1.key" ] || file_key "$1"
	openssl req -new -key "$1.key" -subj "$3" |
		openssl x509 -req -CA "$2.pem" -CAkey "$2.key" -days 60 -extfile <(printf '%s\n' "${@:4}") -out "$1.pem"
}

# issue_ca NAME ISSUER SUBJECT [EXTENSION...]
issue_ca() {
	issue "${@:1:3}" basicConstraints=critical,CA:TRUE keyUsage=critical,keyCertSign "${@:4}"
}

# issue_leaf NAME ISSUER SUBJECT [EXTENSION...]: with its issuer in NAME.chain.
issue_leaf() {
	issue "${@:1:3}" basicConstraints=CA:FALSE "subjectAltName=DNS:$1.example" "${@:4}"
	cat "$1.pem" "$2.pem" >"$1.chain"
}

# reissue NAME CA [ISSUER [OPTION...]]: another certificate for the CA's name and key, with the new
# revocation key NAME-rk. A root needs no issuer.
reissue() {
	local issuer=()
	[ $# -eq 2 ] || issuer=(--issuer "$3.pem")
	file_key "$1-rk" ED25519
	cert-issue-with-rk --yes --reissue "$2.pem" "${issuer[@]}" --key "${3:-$2}.key" --rk "$1-rk.pub" \
		--out "$1.pem" "${@:4}" >/dev/null
}

# through CA LEAF...: writes LEAF-CA.chain, which is the leaf, BETWEEN if that is set, and the CA.
through() {
	local name
	for name in "${@:2}"; do cat "$name.pem" ${BETWEEN:+"$BETWEEN.pem"} "$1.pem" >"$name-$1.chain"; done
}

is_after() {
	[ "$(date +%s)" -gt "$1" ]
}

is_accepted() {
	curl -sf "$URL/v1/roots" | grep -qF "$(sed -n 2p "$1.pem")"
}

# accept_root NAME: the running log takes the root, and so do the clients.
accept_root() {
	pkisn-log add-roots --dir log --roots "$1.pem" >/dev/null
	cat root.pem "$1.pem" >roots.pem
	ROOTS=roots.pem
	eventually is_accepted "$1"
}

# The root "stranger" signs the key of sub, in cross.pem.
cross_sign() {
	make_root stranger
	reissue cross sub stranger
	accept_root stranger
}

# revoke_ca CA KEY TIME [OPTION...]: writes KEY.rev. TIME is in Unix seconds.
revoke_ca() {
	rm -f "$2.rev"
	rk-revoke --yes --cert "$1.pem" --chain root.pem --key "$2.key" --from "@$3" --allow-future \
		--out "$2.rev" "${@:4}" >/dev/null
}

# records FILE...: puts them into the CA's own records.
records() {
	mkdir -p issued
	cp "$@" issued
}

# find_cutoff CA [OPTION...]: steps 1 and 2 of stolen-ca-key.md. The JSON is in $output.
find_cutoff() {
	monitor >/dev/null
	status 0 pkisn-impact --json --dir copy --ca "$1.pem" --known issued --cutoff "$1.cutoff" "${@:2}"
}

# sign_cutoff CA: step 4, which writes CA.rev.
sign_cutoff() {
	status 0 rk-revoke --yes --cert "$1.pem" --chain root.pem --key "$1-rk.key" --cutoff "$1.cutoff" \
		--reason cACompromise --out "$1.rev"
}

# cure CA [OPTION...]: steps 1 to 5. The options are for pkisn-impact.
cure() {
	find_cutoff "$@"
	sign_cutoff "$1"
	status 0 submit --wait "$1.rev"
}

# count_events NAME: in the monitor's JSON in $output.
count_events() {
	field .event | grep -cx "$1" || true
}
