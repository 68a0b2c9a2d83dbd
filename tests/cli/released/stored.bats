#!/usr/bin/env bats
# What a release's programs stored works with today's programs.
# The shell functions are the released ones too, so every command line is one that worked then.
load common
load released

FORMATS=(pem serverinfo ocsp)

# Two keys in a token, with shares and a transcript. The root's is unspent. store_online spends sub's.
store_offline() {
	new_token
	keygen root-rk --backup 2/3 --backup-dir root-shares --transcript transcript
	keygen sub-rk --algorithm p256 --backup 2/3 --backup-dir sub-shares --transcript transcript
	make_log
	make_sub other root
	for name in owned robbed forged late; do make_leaf $name sub; done
	make_leaf plain other
	mkdir issued
	cp {leaf,owned,robbed}.pem issued
}

# Below sub: leaf is honest, owned is revoked by its owner, and a thief issues forged and revokes
# robbed. Then sub is revoked from the time of the theft. Below other, nothing happens to plain.
store_online() {
	start_log
	revoke_leaf owned owned
	revoke_leaf robbed sub
	submit --wait --receipt-dir receipts {leaf,robbed,plain}.chain owned.rev
	registered forged.chain >theft
	submit --wait --receipt-dir receipts robbed.rev
	build_tcrl 1.tcrl
	pkisn-impact --dir copy --ca sub.pem --known issued --cutoff sub.cutoff
	spend_sub_key sub.rev --cutoff sub.cutoff --transcript transcript
	submit --wait --receipt-dir receipts sub.rev
	build_tcrl 2.tcrl
	pkisn-tcrl delta --base 1.tcrl --new 2.tcrl --out 2.delta
	await_update
	for name in leaf owned robbed forged; do
		for format in "${FORMATS[@]}"; do
			pkisn-staple "${LOG[@]}" --cert $name.chain --format "$format" --out "$name.$format.staple"
		done
		staple $name --commitment-only
	done
	client --name leaf.example --cert leaf.chain --staple leaf.pem.staple --tcrl 2.tcrl --state seen
	monitor --watch sub.pem >events
	COPY=light monitor --light
	log_size >size
	mkdir answers
	ask_routes answers
	stop log
}

spend_sub_key() {
	rk-revoke --yes --cert cas.pem --key "$(uri sub-rk)" --reason cACompromise --out "$@"
}

build_tcrl() {
	await_update
	monitor
	pkisn-tcrl build "${LOG[@]}" --dir copy --key vendor.key --out "$1"
}

apply() {
	pkisn-tcrl apply --log-key log/log.vkey --vendor-key vendor.pub --tcrl current "$@"
}

# ask_routes FOLDER: answers about the stored history, which later entries do not change.
ask_routes() {
	local size route
	size=$(cat size)
	for route in "root?time=$(cat theft)" "inclusion?index=3&size=$size" "consistency?old=3&size=$size" \
		"delta?from=0&to=$size" roots; do
		curl -sSf --noproxy '*' -o "$1/${route%%\?*}" "$URL/v1/$route"
	done
}

# shown NAME STAPLE CODE [OPTION...]: with a stored staple, a client says this.
shown() {
	judged "$3" --name "$1.example" --cert "$1.chain" --staple "$2" "${@:4}"
}

setup_file() {
	store store_offline store_online
}

teardown_file() {
	stop_storing
}

setup() {
	enter_released
}

@test "the released programs are used only where they are asked for" {
	take_stored
	for who in released ''; do
		$who start_log
		[ "/proc/$(cat log.pid)/exe" -ef "$([ "$who" ] && echo "$RELEASED/build" || echo "$BUILD")/bin/pkisn-log" ]
		stop log
	done
}

@test "a released token: the unspent key signs once, and the spent key is still spent" {
	take_stored
	status 0 rk-drill --json --cert root.pem --key "$(uri root-rk)"
	[ "$(field '[.proven, .used] | @csv')" = true,false ]
	status 1 cert-issue-with-rk --yes --self-signed --subject /CN=X --key "$(uri root-rk)" --rk sub.pub --days 1 --out x
	revoke_root root.rev
	status 0 rk-inspect --json root.rev
	[ "$(field '[.valid, .revoke_from] | @csv')" = true,1709294400 ]
	FROM=now status 1 revoke_root x
	says "already used"

	status 0 rk-drill --json --cert sub.pem --key "$(uri sub-rk)"
	[ "$(field '[.proven, .used] | @csv')" = true,true ]
	status 1 spend_sub_key x --from "$PAST"
	says "already used"
	[ ! -e x ]
	spend_sub_key again.rev --cutoff sub.cutoff
	cmp again.rev sub.rev # ECDSA would never sign the same bytes twice
}

@test "released shares pass a drill and restore a key that signs, at a released cut-off" {
	take_stored
	new_token spare
	for name in root sub; do
		status 0 rk-drill --json --cert $name.pem $name-shares/share-{1,2}.txt
		[ "$(field .proven)" = true ]
		rk-restore --yes --key "$(uri $name-rk spare)" $name-shares/share-{3,1}.txt
		rk-drill --cert $name.pem --key "$(uri $name-rk spare)"
	done
	rk-revoke --yes --cert cas.pem --key "$(uri sub-rk spare)" --cutoff sub.cutoff --out restored.rev
	status 0 rk-inspect --json restored.rev
	[ "$(field '[.valid, .revoke_from] | @csv')" = "true,$(cat theft)" ]
}

@test "a released transcript verifies against its head, and is continued" {
	take_stored
	cp transcript before
	records=$(wc -l <before)
	status 0 rk-inspect --json --head "$(tail -n 1 before | jq -r .hash)" transcript
	[ "$(field .records)" -eq "$records" ]
	revoke_root root.rev --transcript transcript
	head -n "$records" transcript | cmp - before
	status 0 rk-inspect --json transcript
	[ "$(field .records)" -eq $((records + 3)) ]
}

@test "released revocations verify, and a new log takes them" {
	take_stored
	for name in owned robbed sub; do
		status 0 rk-inspect --json $name.rev
		field '[.valid, .authority] | join(" ")' >>authorities
	done
	[ "$(xargs <authorities)" = "true owner true issuer true revocationKey" ]
	rm -r log
	pkisn-log init --dir log --origin new.example/log --roots root.pem --vendor-key vendor.pub --period 1
	start_log
	submit --wait owned.rev robbed.rev
	verdict owned revoked
	verdict robbed revoked
}

@test "a released log is checked, gives the same answers and receipts, and grows" {
	take_stored
	status 0 pkisn-log check --json --dir log
	[ "$(field '[.certificates, .revocations] | @csv')" = 8,3 ]
	start_log
	mkdir again
	ask_routes again
	for route in root inclusion consistency; do
		jq -e --slurpfile today again/$route 'to_entries | all(.value == $today[0][.key])' answers/$route
	done
	cmp {answers,again}/delta
	cmp {answers,again}/roots
	submit --receipt-dir same {leaf,robbed,plain}.chain owned.rev sub.rev
	[ "$(find same -type f | wc -l)" -eq 5 ]
	for receipt in same/*; do cmp "$receipt" "receipts/${receipt#*/}"; done
	verdict leaf valid
	verdict robbed valid
	verdict owned revoked
	verdict forged issuer_distrusted
	status 1 submit late.chain
	says "is revoked from"

	make_leaf new other
	revoke_leaf plain plain
	submit --wait new.chain plain.rev
	verdict new valid
	verdict plain revoked
	stop log
	status 0 pkisn-log check --json --dir log
	[ "$(field '[.certificates, .revocations] | @csv')" = 9,4 ]
}

@test "a released monitor's copy is whole without the log" {
	take_stored
	status 0 pkisn-impact --json --dir copy --ca sub.pem --known issued
	[ "$(field '[.suggested_from, .unknown_count] | @csv')" = "$(cat theft),1" ]
}

@test "released monitors resume, report only what is new, and find released receipts kept" {
	take_stored
	start_log
	revoke_leaf leaf root --chain root.pem
	submit --wait leaf.rev
	status 0 monitor --watch sub.pem
	grep '"event":"issued"' events
	never_says '"event":"issued"'
	[ "$(field 'select(.event == "synced") | .size')" -gt "$(cat size)" ]
	for COPY in copy light; do
		[ $COPY = light ] && mode=(--light) || mode=()
		status 0 monitor "${mode[@]}" --check receipts
		status 0 monitor "${mode[@]}" --cert robbed.chain
		status 1 monitor "${mode[@]}" --cert owned.chain
		says "revoked by its owner"
		status 1 monitor "${mode[@]}" --cert forged.chain
		says "logged after its issuer was revoked"
		status 1 monitor "${mode[@]}" --json --cert leaf.chain
		[ "$(field 'select(.event == "chain") | .periods[2].revocations[0].authority')" = issuer ]
	done
}

@test "released monitors and a released client's state still know which history they saw" {
	take_stored
	start_log
	background mirror pkisn-monitor "${LOG[@]}" --vendor-key vendor.pub --dir copy --listen 127.0.0.1:0 --interval 1
	cp seen mine
	status 0 pkisn-verify --json --log-key log/log.vkey --state mine --monitor "$(url_of mirror)"
	[ "$(field '[.roots_confirmed, .roots_waiting] | @csv')" = 1,0 ]
	stop mirror
	stop log
	status 1 client --name leaf.example --cert leaf.chain --staple leaf.staple --tcrl 1.tcrl --state seen
	says older

	# Another history under the same key, which only a monitor that has kept the first can tell.
	mv log first
	pkisn-log init --dir log --origin test.example/log --roots root.pem --vendor-key vendor.pub --period 1 --key first/log.key
	start_log
	forge leaves other.pem other.key site "$(($(cat size) + 100))" | cat - other.pem >many.pem
	submit --wait many.pem >/dev/null
	cp -a "$BATS_FILE_TMPDIR/stored/copy" full
	COPY=fresh status 0 monitor
	COPY=full status 1 monitor
	says MISBEHAVIOUR
	COPY=light status 1 monitor --light
	says MISBEHAVIOUR

	cp -a "$BATS_FILE_TMPDIR/stored/copy" old
	COPY=old released status 1 monitor
	status 0 rk-inspect --json --log-key log/log.vkey old/evidence/two_roots-*
	[ "$(field .valid)" = true ]
}

@test "released staples in every format give their verdicts, and released receipts verify" {
	take_stored
	for format in "${FORMATS[@]}"; do
		shown leaf "leaf.$format.staple" valid
		shown robbed "robbed.$format.staple" valid
		shown owned "owned.$format.staple" revoked
		shown forged "forged.$format.staple" issuer_distrusted
	done
	for file in receipts/* seen sub.cutoff; do
		status 0 rk-inspect --json --log-key log/log.vkey "$file"
		[ "$(field .valid)" = true ]
	done
}

@test "a released TCRL and its delta apply, and the next list follows them" {
	take_stored
	apply 1.tcrl
	shown robbed robbed.staple revoked --tcrl current
	shown forged forged.staple valid --tcrl current
	apply 2.delta
	cmp current 2.tcrl
	shown robbed robbed.staple valid --tcrl current
	shown forged forged.staple issuer_distrusted --tcrl current
	shown leaf leaf.staple valid --tcrl current

	start_log
	revoke_leaf leaf leaf
	submit --wait leaf.rev
	build_tcrl 3.tcrl
	pkisn-tcrl delta --base 2.tcrl --new 3.tcrl --out 3.delta
	apply 3.delta
	cmp current 3.tcrl
	shown leaf leaf.staple revoked --tcrl current
	shown owned owned.staple revoked --tcrl current
}

@test "JSON keeps the released fields and their types" {
	take_stored
	for file in sub.pem sub.rev owned.rev sub.cutoff sub-shares/share-1.txt transcript leaf.staple seen 2.tcrl 2.delta; do
		same_shape rk-inspect --json --log-key log/log.vkey --vendor-key vendor.pub "$file"
	done
	for name in leaf owned forged; do
		same_shape client --name $name.example --cert $name.chain --staple $name.pem.staple --explain
	done
	same_shape rk-drill --json --cert sub.pem --key "$(uri sub-rk)"
	same_shape pkisn-impact --json --dir copy --ca sub.pem --known issued
	same_shape pkisn-log check --json --dir log
	start_log
	same_shape submit --json --wait plain.chain
	same_shape staple plain --json
}

@test "released clients submit to today's log, staple and verify" {
	make_log
	start_log
	released submit --wait leaf.chain
	for code in valid revoked; do
		for format in "${FORMATS[@]}"; do
			released pkisn-staple "${LOG[@]}" --cert leaf.chain --format "$format" --out "$format.staple"
			released shown leaf "$format.staple" $code
			pkisn-staple "${LOG[@]}" --cert leaf.chain --format "$format" --out "today.$format.staple"
			released shown leaf "today.$format.staple" $code
		done
		[ $code = revoked ] || released revoke_leaf leaf leaf
		released submit --wait leaf.rev
	done
}
