#!/usr/bin/env bats
# A configuration file means to today's programs what it meant to 0.2's.
# 0.2 writes none itself. Those that its runbooks write are in released-0.2-procedures.bats.
load common
load released

setup() {
	enter_released
}

@test "each option keeps its argument's name, which decides whether a value is a path" {
	for program in "$RELEASED"/build/bin/*; do
		options "$program" >>released.options
		options "$BUILD/bin/${program##*/}" >>today.options
	done
	is_path=' (FILE|DIR|PATH|CERT|CHAIN|CRL|CSR|PUB|KEY|VKEY|PROGRAM)$'
	for who in released today; do sed -E "s/$is_path/ path/; s/ [A-Z]+$/ value/" $who.options >$who.kinds; done
	has_all_lines released.kinds today.kinds
}

@test "a file may name each of 0.2's options, at the top and in its program's and its command's section" {
	for program in "$RELEASED"/build/bin/*; do options "$program"; done |
		grep -vE -- '--(config|help|version)( |$)|^rk-inspect ' >all.options
	[ "$(wc -l <all.options)" -gt 200 ]
	{
		awk '{ print substr($3, 3) " = x" }' all.options | sort -u | grep -vxFf <(options rk-inspect | awk '{ print substr($3, 3) " = x" }')
		awk '{ print "[" $1 "]\n" substr($3, 3) " = x" } $2 != "-" { print "[" $1 " " $2 "]\n" substr($3, 3) " = x" }' all.options
	} >all.conf
	for who in released today; do $who rk-inspect --config all.conf "$RELEASED/tests/golden/root.pem"; done
}

@test "encodings, comments, quotes, paths, sections and the places that are searched keep their meaning" {
	released make_log
	released start_log
	unset PKISN_CONFIG
	for who in released today; do
		mkdir -p $who/{pkisn,work}
		sed 's/$/\r/' <<-END | iconv -t UTF-16 >$who/pkisn/pkisn.conf
			# the log
			log = $URL   # on loopback
			log-key = $(cat log/log.vkey)
			vendor-key = "../../vendor.pub"
			dir = wrong
			json = on
			[pkisn-submit]
			wait = yes
			receipt-dir = 'kept # here'
			[pkisn-monitor]
			dir = copy
			once = true
			light = no
			watch = ../../root.pem
			watch = ../../sub.pem
			[pkisn-log]
			dir = wrong
			[pkisn-log backup]
			dir = ../../log
			out = backup.db
		END
		(
			export XDG_CONFIG_HOME=$PWD/$who
			cd $who/work
			$who pkisn-submit ../../leaf.chain | jq -e .proven
			$who pkisn-monitor | jq -r '.watched // empty' | sort -u >watched
			XDG_CONFIG_HOME=$PWD XDG_CONFIG_DIRS=$PWD/none:$PWD/.. $who pkisn-monitor --dir typed
			XDG_CONFIG_HOME=$PWD PKISN_CONFIG=../pkisn/pkisn.conf $who pkisn-log backup
			cd .. && find . -maxdepth 2 | sort >../$who.files
		)
	done
	diff {released,today}.files
	[ "$(wc -l <today/work/watched)" -eq 2 ]
	[[ -d today/pkisn/copy && -d 'today/pkisn/kept # here' && -d today/work/typed && -e today/pkisn/backup.db ]]
}

@test "an offline step signs the same from a file, records its hash, and takes no consent from it" {
	released make_family
	for who in released today; do
		mkdir $who
		printf '%s\n' 'transcript = transcript' '[rk-revoke]' 'cert = ../cas.pem' 'key = ../sub-rk.key' \
			"from = $PAST" 'reason = cACompromise' 'out = sub.rev' >$who/step.conf
		$who rk-revoke --config $who/step.conf --yes
		[ "$(jq -r '.details.config.sha256 // empty' $who/transcript)" = "$(sha256sum <$who/step.conf | cut -c1-64)" ]
		for option in yes supersede overrule allow-future allow-network last-pin-try without-record; do
			{ cat $who/step.conf && echo "$option = yes"; } >$who/bad.conf
			status 2 $who rk-revoke --config $who/bad.conf --out x
			says "bad.conf, line 8"
		done
	done
	cmp {released,today}/sub.rev
}
