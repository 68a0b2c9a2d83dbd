#!/usr/bin/env bats
# Today's clients, monitors, reports and lists make of one history what 0.2's do.
# shellcheck disable=SC2317 # same_json calls the functions that the tests define
load common
load released
load released/history

# export_list WHO FORMAT: writes WHO.FORMAT.
export_list() {
	pkisn-export --json --dir copy --format "$2" --out "$1.$2"
}

store_copies() {
	monitor
	COPY=light monitor --light
	stop log
	store_answers
	export_list released openssl
	make_leaf never sub
	make_root foreign
	make_leaf outsider foreign
	cat roots.pem foreign.pem >trusted.pem
}

setup_file() {
	store store_history store_copies
}

teardown_file() {
	stop_storing
}

setup() {
	enter_released
	take_stored
	TODAYS_MODULE=${PLAIN:-$BUILD}/lib/pkisn-openssl.so
	RELEASED_MODULE=$RELEASED/build/lib/pkisn-openssl.so
}

@test "today's log gives the same proofs and answers" {
	start_frozen start_log
	gives_stored_answers
}

@test "a client gives each of 0.2's staples the same verdict and explanation" {
	now=$(date +%s)
	explain() { client --name "${1%%-*}.example" --cert "$1.chain" --staple "answers/$1.staple" --at "@$now" --explain; }
	same_json each_chain explain
	has_verdicts
}

@test "a new monitor audits 0.2's log, and reports the same events" {
	released start_frozen start_log
	watch() { COPY=$WHO monitor --watch sub.pem --watch seized.pem --watch other.pem --known issued --grace 1; }
	same_json watch
	[ "$(field .event | sort -u | xargs)" = "ca_revoked issued overrule revoked same_key synced unknown vendor_key" ]
	COPY=today monitor --check receipts
}

@test "0.2's watching monitor resumes: it repeats no event, but for those that its hook did not take" {
	released start_frozen start_log
	watch() { monitor --watch sub.pem --watch other.pem --known issued --grace 1 "$@"; }
	cp -a copy failed
	released watch >events
	grep '"event":"unknown"' events
	status 0 watch
	[ "$(field .event | xargs)" = synced ]

	COPY=failed run released watch --hook /bin/false
	printf '#!/bin/sh\ncat >>hooked\n' >hook
	chmod +x hook
	resume() {
		cp -a failed "$WHO"
		COPY=$WHO watch --hook ./hook >/dev/null
		cat hooked
		rm hooked
	}
	same_json resume
	[ "$(count_events unknown)" -eq "$(grep -c '"event":"unknown"' events)" ]
}

# same_periods FOLDER [OPTION...]: both monitors resume from that folder, and judge every chain alike.
same_periods() {
	local mode=("${@:2}")
	cp -a "$1" released
	cp -a "$1" today
	released start_frozen start_log
	judge() { COPY=$WHO monitor --json "${mode[@]}" --cert "$1.chain" --staple "answers/$1.staple"; }
	same_json each_chain judge
	has_verdicts
}

@test "0.2's full monitor folder gives the same periods and verdicts" {
	same_periods copy
}

@test "0.2's light monitor folder gives the same periods and verdicts" {
	same_periods light --light
}

@test "pkisn-impact gives the same JSON and files" {
	impact() {
		pkisn-impact --json --dir copy --known issued --csv "$WHO/$1.csv" --cutoff "$WHO/$1.cutoff" --ca "$1.pem" "${@:2}" |
			sed -E 's/"written":[0-9]+/"written":0/'
	}
	each_ca() {
		mkdir "$WHO"
		impact sub --spare
		impact cross
		impact retired
		impact seized
		impact other --spare
		impact root --from "@$(<theft)"
	}
	same_json each_ca
	[ "$(field .unknown_count | xargs)" = "2 2 1 1 1 4" ]
	diff -r released today
}

@test "0.2's revocations, cut-off and vendor's replacement are read alike, and the cut-off is signed alike" {
	inspect() {
		for file in ./*.rev sub.cutoff replacement; do
			[ "$file" = ./barred.rev ] && key=vendor.pub || key=first-vendor.pub
			rk-inspect --json --vendor-key "$key" "$file"
		done
	}
	same_json inspect
	mv sub.rev released.rev
	sign_cutoff sub
	cmp sub.rev released.rev
}

@test "today's crl-issue continues 0.2's CRL" {
	crl() { crl-issue --yes --json --issuer root.pem --key root.key --days 30 "$@"; }
	released crl --revoke sub.pem --reason cACompromise --out 1.crl
	status 0 crl --previous 1.crl --revoke retired.pem --out 2.crl
	[ "$(field '[.number, .carried] | join(" ")')" = "2 1" ]
	status 2 openssl verify -crl_check -CRLfile 2.crl -CAfile root.pem sub.pem
	says revoked
}

@test "pkisn-check-cure gives the same JSON, for cured keys and for one that is not" {
	released start_frozen start_log
	each_ca() {
		for ca in sub retired seized other; do
			pkisn-check-cure --json "${LOG[@]}" --vendor-key vendor.pub --dir copy --ca $ca.pem --known issued
		done
	}
	same_json each_ca
	[ "$(field .cured | xargs)" = "true true true false" ]
}

@test "pkisn-export gives the same JSON and bytes in every format" {
	export_as() { pkisn-export --json --dir copy --out list --format "$@" && mv list "$WHO/$*"; }
	each_format() {
		mkdir "$WHO"
		export_as revocations
		for format in openssl pem nginx haproxy; do
			export_as $format
			export_as $format --roots stranger.pem --max-age 7200
		done
	}
	same_json each_format
	diff -r released today
	[ "$(find today -type f -size +0 | wc -l)" -eq 9 ]
}

@test "today's export finds 0.2's lists of valid leaves up to date, and they have just the valid leaves" {
	for format in pem nginx haproxy; do
		released export_list released $format
		status 0 export_list released $format
		says '"changed":false'
	done
	for pair in "${VERDICTS[@]}"; do
		[[ $pair != *-cross=* ]] || continue
		first_block "${pair%=*}.pem" >leaf.der
		[ "${pair#*=}" = valid ] && wanted=0 || wanted=1
		status "$wanted" grep -qF -e "$(tail -n 3 "${pair%=*}.pem" | head -n 1)" released.pem
		status "$wanted" grep -qi "$(sha1sum <leaf.der | cut -c1-40)" released.nginx
		status "$wanted" grep -qi "$(sha256sum <leaf.der | cut -c1-64)" released.haproxy
	done
}

# load_module MODULE LIST [SETTING...]: for "check".
load_module() {
	printf '%s\n' openssl_conf=openssl_init '[openssl_init]' pkisn=pkisn_section '[pkisn_section]' \
		"path=$1" "list=$PWD/$2" "${@:3}" >module.cnf
}

check() {
	OPENSSL_CONF=$PWD/module.cnf openssl verify -CAfile trusted.pem -untrusted "$1.chain" "$1.chain"
}

# The log has neither unlogged, which is spared, nor never, which is not.
module_has_verdicts() {
	local pair
	for pair in "${VERDICTS[@]}" unlogged=valid never=issuer_distrusted outsider=valid; do
		if [ "${pair#*=}" = valid ]; then
			status 0 check "${pair%=*}"
		else
			status 2 check "${pair%=*}"
			says "certificate revoked"
		fi
	done
}

@test "today's module enforces 0.2's list" {
	load_module "$TODAYS_MODULE" released.openssl
	module_has_verdicts
	same_json rk-inspect --json released.openssl
}

@test "0.2's module enforces today's list" {
	export_list today openssl
	load_module "$RELEASED_MODULE" today.openssl
	module_has_verdicts
}

@test "the module's settings keep their meaning" {
	for module in "$RELEASED_MODULE" "$TODAYS_MODULE"; do
		load_module "$module" released.openssl "roots=$PWD/roots.pem" mode=report
		status 0 check forged
		says pkisn-openssl:
		load_module "$module" released.openssl "roots=$PWD/roots.pem" mode=enforce resumption=allow
		status 0 check leaf
		status 2 check forged
		load_module "$module" missing "roots=$PWD/roots.pem" resumption=refuse
		status 2 check leaf
		status 0 check outsider
		load_module "$module" missing
		status 2 check outsider
	done
}
