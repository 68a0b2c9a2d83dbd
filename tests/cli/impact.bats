#!/usr/bin/env bats
# pkisn-impact, on one breach: five honest leaves, of which the CA has revoked one; then two forged
# ones, a rogue CA with a leaf, and a thief's revocation; then an honest leaf more.
load common
load online

setup_file() {
	enter "$BATS_FILE_TMPDIR"
	make_log
	start_log
	mkdir issued
	for name in a b c d late forged; do make_leaf $name sub; done
	cp {leaf,a,b,c,d,late}.pem issued
	revoke_leaf a sub
	submit --wait {leaf,a,b,c,d}.chain a.rev
	openssl req -x509 -key leaf.key -subj '/CN==cmd|"<script>document.title=1<\/script>' -CA sub.pem -CAkey sub.key \
		-addext basicConstraints=CA:FALSE -set_serial "0x$(serial b)" | cat - sub.pem >evil.chain
	make_sub rogue sub
	make_leaf below rogue
	cat sub.pem >>below.chain
	revoke_leaf b sub
	registered forged.chain >theft
	submit --wait evil.chain below.chain b.rev late.chain
	monitor
	stop log
}

setup() {
	cd "$BATS_FILE_TMPDIR" || return
	OUT=$BATS_TEST_TMPDIR
}

serial() {
	openssl x509 -in "$1.pem" -noout -serial | cut -d= -f2
}

impact() {
	pkisn-impact --dir copy --ca sub.pem "$@"
}

counts() {
	field '[.suggested_from, .kept, .lost, .reissue, .undone, .classic_lost, .unknown_count] | join(" ")'
}

@test "a folder or a bundle gives the first unknown registration, and the counts" {
	cat issued/* >"$OUT/bundle"
	for known in issued "$OUT/bundle"; do
		status 0 impact --json --known "$known"
		[ "$(counts)" = "$(cat theft) 4 4 1 1 8 3" ]
		says "say nothing of revocations"
	done
	status 0 impact --json --known issued --known a.rev
	[ "$(counts)" = "$(cat theft) 4 4 1 1 8 4" ]
	never_says "say nothing"
}

@test "an index.txt matches by serial, says that this is weaker, and sees a serial used twice" {
	for name in leaf a b c d late; do
		printf '%s\t370101000000Z\t\t%s\tunknown\t/CN=x\r\n' "$([ $name = a ] && echo R || echo V)" "$(serial $name)"
	done >"$OUT/index.txt"
	status 0 impact --json --known "$OUT/index.txt"
	[ "$(counts)" = "$(cat theft) 4 4 1 1 8 4" ]
	says "serial alone, which is weaker"
	echo 'V 370101000000Z 01' >>"$OUT/index.txt"
	status 3 impact --known "$OUT/index.txt"
	says "line 7"
	status 3 impact --known leaf.key
}

@test "any time can be weighed, and one that is too late is warned of" {
	status 0 impact --json --from @0
	[ "$(field '[.suggested_from, .kept, .lost, .undone] | @csv')" = ,0,9,2 ]
	status 0 impact --known issued --from "@$(($(cat theft) + 1))"
	says "BEWARE: 1 entries"
	status 1 pkisn-impact --dir copy --ca "$GOLDEN/sub.pem"
}

@test "a thief's names stay text in the CSV and in a real browser" {
	impact --known issued --csv "$OUT/rows.csv" --html "$OUT/page.html"
	[ "$(cut -d, -f1 "$OUT/rows.csv" | uniq -c | xargs)" = "1 list 1 doubt 3 unknown 1 reissue 1 undone" ]
	[ "$(sqlite3 :memory: ".import --csv $OUT/rows.csv t" "SELECT count(*) FROM t WHERE site LIKE '%<script>%' AND length(id) = 64")" -eq 1 ]
	status 1 grep -E 'src=|href=|url\(' "$OUT/page.html"
	status 0 browse "file://$OUT/page.html"
	says "<title>PKISN impact report</title>" "&lt;script&gt;" '<rect class="forged"' late.example
	never_says "<script"
}

@test "rk-revoke takes the cut-off for its own CA, and shows what it costs" {
	status 0 impact --json --known issued --cutoff "$OUT/cutoff"
	words=$(field .cutoff_digest_words)
	status 0 rk-revoke --yes --cert sub.pem --key sub-rk.key --cutoff "$OUT/cutoff" --out "$OUT/x"
	says "$words" "Leaves kept 4" "Leaves lost 4"
	[ "$(rk-inspect --json "$OUT/x" | jq .revoke_from)" = "$(cat theft)" ]
	status 1 rk-revoke --yes --cert root.pem --key root-rk.key --cutoff "$OUT/cutoff" --out "$OUT/y"
	sed -i '2y/ABCDEFGHIJKLM/BCDEFGHIJKLMA/' "$OUT/cutoff"
	status 3 rk-revoke --yes --cert sub.pem --key sub-rk.key --cutoff "$OUT/cutoff" --out "$OUT/y"
}

@test "the confirmation fits a screen, with the time next to the prompt, and --details has the rest" {
	impact --known issued --spare --cutoff "$OUT/cutoff"
	revoke=(rk-revoke --cert cas.pem --key sub-rk.key --cutoff "$OUT/cutoff" --out "$OUT/x")
	status 1 at_terminal no -- "${revoke[@]}"
	screen=$(tr -d '\r' <<<"$output" | sed '/^Type /q' | fold -w 80)
	[ "$(wc -l <<<"$screen")" -le 23 ] # one more is for a PIN
	[[ $screen == DOUBT* && $(tail -n 3 <<<"$screen") == "REVOKE FROM $(date -ud "@$(cat theft)" +%FT%TZ)"* ]]
	status 0 "${revoke[@]}" --dry-run --details
	says Serial "Signer's key id"
}

@test "a rehearsal's cut-off cannot be signed" {
	impact --known issued --rehearsal --cutoff "$OUT/cutoff"
	status 1 rk-revoke --yes --cert cas.pem --key sub-rk.key --cutoff "$OUT/cutoff" --out "$OUT/x"
	says rehearsal
}
