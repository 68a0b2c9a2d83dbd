#!/usr/bin/env bats
# pkisn-monitor --watch --known, and the files that are shipped around it.
load common
load online
load witness
load verdicts

setup() {
	enter "$BATS_TEST_TMPDIR"
	make_log
	start_log
	records leaf.pem
	printf '#!/bin/sh\ncat >>hooked\n' >hook
	chmod +x hook
	: >hooked
}

watch() {
	monitor --watch sub.pem --known issued --hook ./hook "$@"
}

hooked() {
	jq -r '[.event, .type // empty, .site // empty] | join(" ")' hooked | xargs
}

has_hooked() {
	[[ $(hooked) == *"$1"* ]]
}

@test "honest work does not wake the hook, and a thief's certificate and revocation do, once" {
	forge leaves sub.pem sub.key honest 273 >issued/honest.pem
	make_leaves sub forged gone
	revoke_leaf gone sub
	revoke_leaf leaf sub
	records gone.pem gone.rev
	submit --chain sub.pem issued >/dev/null
	submit forged.chain
	submit --wait leaf.rev
	status 0 watch --grace 0
	[ "$(count_events issued)" -eq 276 ]
	[ "$(hooked)" = "unknown certificate forged.example unknown revocation leaf.example" ]
	status 0 watch --grace 0
	[ "$(field .event)" = synced ]
}

@test "a record that comes within the grace time is in time, and a failed hook gets the event again" {
	make_leaves sub slow forged
	submit --wait leaf.chain slow.chain forged.chain
	watch --grace 3600
	[ -z "$(hooked)" ]
	records slow.pem
	status 5 monitor --watch sub.pem --known issued --grace 0 --hook false
	watch --grace 0
	[ "$(hooked)" = "unknown certificate forged.example" ]
	status 2 monitor --known issued
	status 3 monitor --watch sub.pem --known nowhere
}

@test "a running monitor reads new records, and tells of lost records and of a log that is gone" {
	background monitor pkisn-monitor "${LOG[@]}" --retry 0 --vendor-key vendor.pub --dir copy --interval 1 \
		--watch sub.pem --known issued --grace 0 --hook ./hook --listen 127.0.0.1:0
	metrics=$(url_of monitor)/metrics
	make_leaves sub honest forged later
	records honest.pem
	submit honest.chain forged.chain
	eventually has_hooked forged.example
	curl -s "$metrics" | grep '^pkisn_last_unknown_seconds [1-9]'
	mv issued away
	submit later.chain
	eventually has_hooked records_unreadable
	mv away issued
	eventually has_hooked later.example
	stop log
	eventually has_hooked unreachable
	[ "$(hooked)" = "unknown certificate forged.example records_unreadable unknown certificate later.example unreachable" ]
	curl -s "$metrics" >scraped
	grep -x 'pkisn_healthy 0' scraped
}

@test "each metric in the alert rules is served by a log, a monitor or a witness" {
	start_witness ann
	await_update
	{ printf 'old 0\n\n' && curl -sf "$URL/checkpoint"; } >request
	eventually curl -sf --data-binary @request "$(url_of ann)/add-checkpoint"
	curl -sf "$URL/metrics" "$(url_of ann)/metrics" >scraped
	grep -o 'pkisn_[a-z_]*' "$ROOT/examples/prometheus-alerts.yml" | xargs -I NAME grep '^NAME ' scraped
}

@test "the mail hook keeps a thief's names out of the header, and fails if the mail does" {
	printf '#!/bin/sh\ncat >mail\n' >sendmail
	chmod +x sendmail
	printf '%s\n' '{"event":"unknown","site":"x\nBcc: thief@example"}' | MAILTO=soc@example PATH=$PWD:$PATH "$ROOT/examples/mail-hook.sh"
	[ "$(sed '/^$/q' mail | xargs)" = "To: soc@example Subject: PKISN monitor: unknown" ]
	grep stolen-ca-key.md mail
	echo 'exit 75' >>sendmail
	PATH=$PWD:$PATH status 75 "$ROOT/examples/mail-hook.sh" <<<'{"event":"stale"}'
}

# pages ALERT SERIES VALUE: with SERIES at VALUE and all else well, Prometheus raises just ALERT.
# Its clock reads 172800 then, which is two days.
pages() {
	jq -n --arg rules "$ROOT/examples/prometheus-alerts.yml" --arg alert "$1" --arg series "$2" --arg value "$3" '{
		"up{job=\"pkisn-monitor\"}": 1, "up{job=\"pkisn-log\"}": 1, pkisn_healthy: 1, pkisn_writer: 1,
		pkisn_last_unknown_seconds: 0, pkisn_last_update_seconds: 172000,
		"pkisn_last_cosignature_seconds{job=\"pkisn-monitor\"}": 172700, ($series): $value
	} | {rule_files: [$rules], tests: [{
		interval: "4m",
		input_series: to_entries | map({series: .key, values: "\(.value)+0x720"}),
		promql_expr_test: [{
			expr: "count by (alertname) (ALERTS{alertstate=\"firing\"})", eval_time: "48h",
			exp_samples: [$alert | select(. != "") | {labels: "{alertname=\"\(.)\"}", value: 1}]
		}]
	}]}' >case.json
	promtool test rules case.json
}

@test "Prometheus raises each alert for its own cause, and none while all is well" {
	pages "" pkisn_healthy 1
	pages PkisnUnknownEntry pkisn_last_unknown_seconds 172000
	pages PkisnDown 'up{job="pkisn-log"}' 0
	pages PkisnFailing pkisn_healthy 0
	pages PkisnUpdateLate pkisn_last_update_seconds 120000
	pages PkisnNoWriter pkisn_writer 0
	pages PkisnNotCosigned 'pkisn_last_cosignature_seconds{job="pkisn-monitor"}' 171000
}

@test "pkisn-check-cure fails while a forgery or a thief's revocation counts, or honest work does not" {
	make_leaf forged sub
	make_sub rogue sub
	cat sub.pem >>rogue.pem
	make_leaf gone sub
	revoke_leaf gone sub
	records gone.pem
	printf 'serial,status\n01,revoked\n' >issued/revoked.csv
	submit --wait leaf.chain gone.chain
	submit forged.chain rogue.pem
	submit --wait gone.rev
	monitor
	check=(pkisn-check-cure "${LOG[@]}" --vendor-key vendor.pub --dir copy --ca sub.pem --known issued --json)
	status 1 "${check[@]}"
	[ "$(field '[.unknown[].result] | sort | join(",")')" = "STILL IN FORCE,STILL VALID,STILL VALID" ]
	cure sub
	status 0 "${check[@]}"
	[ "$(field '([.unknown[].result] | sort) + [.honest[].result] | join(",")')" = refused,refused,undone,accepted ]
	revoke_ca sub root 0
	submit --wait root.rev
	status 1 "${check[@]}"
	says "so is the CA's own"
}
