#!/usr/bin/env bats
# Configuration files.
load common
load online

@test "paths are relative to the file, a section wins over the top, and the command line over both" {
	make_log
	start_log
	mkdir etc elsewhere
	{ cat <<-END; } | sed 's/$/\r/' | iconv -t UTF-16 >etc/pkisn.conf
		# the log
		log = $URL   # on loopback
		log-key = "../log/log.vkey"
		vendor-key = ../vendor.pub
		dir = ../wrong
		wait = yes
		[pkisn-monitor]
		dir = ../copy
		once = true
		[pkisn-log check]
		dir = ../log
	END
	cd elsewhere
	status 0 pkisn-submit --config ../etc/pkisn.conf ../leaf.chain
	says proven
	pkisn-monitor --config ../etc/pkisn.conf
	pkisn-monitor --config ../etc/pkisn.conf --dir typed
	[[ -d ../copy && -d typed && ! -e ../wrong ]]
	cd "$BATS_TEST_TMPDIR"
	stop log
	pkisn-log check --config etc/pkisn.conf
}

@test "online programs find a file by themselves, and offline ones do not" {
	make_family
	mkdir -p user/pkisn system/pkisn
	for place in user/pkisn system/pkisn .; do echo 'bogus = 1' >$place/pkisn.conf; done
	export XDG_CONFIG_HOME=$PWD/user XDG_CONFIG_DIRS=$PWD/none:$PWD/system PKISN_CONFIG=$PWD/pkisn.conf
	rk-inspect root.pem
	pkisn-submit --help
	for found in "$PWD" "$PWD/user/pkisn" "$PWD/system/pkisn"; do
		status 2 pkisn-submit leaf.chain
		says "$found/pkisn.conf, line 1: no program has the option bogus"
		rm "$found/pkisn.conf"
		unset PKISN_CONFIG
	done
	PKISN_CONFIG=missing status 3 pkisn-submit leaf.chain
}

@test "an offline step records the file's hash, and takes no consent and no PIN from it" {
	make_family
	printf '%s\n' 'vendor-key = root.pub' 'log = http://127.0.0.1:1' 'transcript = transcript' '[rk-revoke]' \
		'cert = cas.pem' 'key = sub-rk.key' "from = $PAST" >step.conf
	rk-revoke --config step.conf --yes --out sub.rev
	[ "$(jq -r '.details.config.sha256 // empty' transcript)" = "$(sha256sum <step.conf | cut -c1-64)" ]
	for line in {yes,supersede,overrule,allow-future,allow-network,last-pin-try}' = yes' 'module = pkcs11:?pin-value=secret-4711'; do
		{ cat step.conf && echo "$line"; } >bad.conf
		status 2 rk-revoke --config bad.conf --out x
		says "bad.conf, line 8"
		never_says secret-4711
	done
	[ ! -e x ]
}

@test "a mistake names its line" {
	for text in 'secret-4711' '[nobody]' '[pkisn-verify]\nwait = yes' 'json = maybe' 'retry = 1\nretry = 2' 'log ='; do
		printf '%b\n' "$text" >bad.conf
		status 2 pkisn-submit --config bad.conf x
		says "bad.conf, line $(wc -l <bad.conf)"
		never_says secret-4711
	done
}

@test "a file may name every option of every program, in its section" {
	for program in "$BUILD"/bin/*; do
		echo "[${program##*/}]"
		for command in '' $("$program" --help | sed -n 's/^  \([a-z][a-z-]*\)   .*/\1/p'); do
			"$program" ${command:+"$command"} --help | sed -n 's/^  --\([a-z-]*\) .*/\1 = x/p'
		done | grep -vE '^(config|help|version) '
	done | sed '/^\[rk-inspect\]/,/^\[/ { /^[a-z]/d }' >all.conf
	[ "$(wc -l <all.conf)" -gt 200 ]
	rk-inspect --config all.conf "$GOLDEN/root.pem"
}
