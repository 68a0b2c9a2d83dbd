#!/usr/bin/env bats
# Delivery: installed trees, packages and the tarball, all outside the checkout.
load common
load online

# These builds must not land in the folder of the one under test, nor come from a compiler's cache.
make() {
	env -u BUILD CCACHE_DISABLE=1 make "$@"
}

# Builds the same files twice, in different places: from a git clone, and from that one's tarball.
setup_file() {
	[ -z "$SANITIZE" ] || return 0
	cd "$BATS_FILE_TMPDIR" || return
	export SOURCE_DATE_EPOCH=1700000000
	make -s -C "$ROOT" dist BUILD="$PWD/first"
	tar xf first/*.tar.gz
	mv pkisn-* unpacked
	git init -q origin
	git -C origin --work-tree="$PWD/unpacked" add .
	git -C origin -c user.name=test -c user.email=test@localhost commit -qm test
	(umask 077 && git clone -q origin clone && make -s -C clone deb >clone.log) &
	make -s -C unpacked deb >unpacked.log
	wait $!
}

setup() {
	[ -z "$SANITIZE" ] || skip "these build their own programs, without sanitizers"
	enter "$BATS_TEST_TMPDIR"
	CLONE=$BATS_FILE_TMPDIR/clone
	BUILT=$(echo "$CLONE"/build/deb/pkisn-*/)
}

unpack() {
	for package in "$@"; do dpkg-deb -x "$CLONE/build/$package"_*.deb tree; done
}

@test "builds are reproducible: programs, packages and the tarball" {
	for file in "$BUILT"build/bin/* "$CLONE"/build/*.deb; do
		cmp "$file" "${file/clone/unpacked}"
	done
	cmp "$CLONE"/build/*.tar.gz "$BATS_FILE_TMPDIR"/first/*.tar.gz
}

@test "the offline package has no HTTP or database library, and the client library no token's either" {
	status 0 dpkg-deb --field "$CLONE"/build/pkisn-offline_*.deb Depends
	says libp11-kit libseccomp
	unpack pkisn-offline libpkisn0
	[ "$(basename -a tree/usr/bin/* | xargs)" = "cert-issue-with-rk crl-issue rk-drill rk-inspect rk-keygen rk-probe rk-replace-vendor rk-restore rk-revoke sk-revoke-leaf" ]
	ldd tree/usr/bin/* >needed
	status 1 grep -E 'curl|microhttpd|sqlite' needed
	[ "$(readelf -d tree/usr/lib/*/libpkisn.so.0 | grep -oP 'Shared library: \[lib\K[a-z]+' | sort | xargs)" = "c crypto sodium ssl" ]
	diff <(nm -D --defined-only tree/usr/lib/*/libpkisn.so.0 | grep -oP ' T \K\w+' | sort) \
		<(grep -ohP '^(?!\s*/?\*|typedef).*?\Kpkisn_\w+(?=\()' "$ROOT"/lib/include/pkisn/*.h | sort)
}

@test "lintian finds nothing but the maintainer's address" {
	lintian --allow-root --fail-on none --display-info "$CLONE"/build/*.deb >findings
	status 1 grep -v bogus-mail-host findings
}

@test "each package brings the programs and pages of its user" {
	[[ $(dpkg-deb --field "$CLONE"/build/pkisn-online_*.deb Depends) == *pkisn-offline* ]]
	export MANPATH=$PWD/tree/usr/share/man MANWIDTH=80
	for package in pkisn-offline pkisn-online; do
		unpack $package
		for program in tree/usr/bin/*; do
			man -w "${program##*/}"
		done
	done
	unpack libpkisn0 libpkisn-dev
	[[ $(man -w pkisn) == */pkisn.7.gz ]]
	for function in $(nm -D --defined-only tree/usr/lib/*/libpkisn.so.0 | grep -oP ' T \K\w+'); do
		man -w 3 "$function"
	done
	[ "$(man pkisn-log | grep -cE '^ +pkisn-log (init|serve|add-roots|check) ')" -eq 4 ]
}

@test "the programs are hardened" {
	for program in "$BUILT"build/bin/*; do
		status 0 readelf -W -d -l --dyn-syms "$program"
		says "NOW PIE" GNU_RELRO __stack_chk_fail printf_chk
		never_says RWE
	done
}

@test "the packages run the runbooks" {
	unpack pkisn-offline pkisn-online
	PATH=$PWD/tree/usr/bin:${PATH#"$BUILD/bin:"}
	EXAMPLES=$PWD/tree/usr/share/doc/pkisn/examples follow_runbooks
}

@test "an installed clone runs the demo and completes options, and uninstalls cleanly" {
	make -s -C "$BUILT" install DESTDIR="$PWD/tree" PREFIX=/opt/pkisn
	PATH=$PWD/tree/opt/pkisn/bin:/usr/bin:/bin tree/opt/pkisn/share/doc/pkisn/examples/demo.sh
	complete_words() {
		# shellcheck disable=SC2016 # for the inner shell
		bash -c '. "tree/opt/pkisn/share/bash-completion/completions/$1"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
			_pkisn "$1"; echo "${COMPREPLY[*]}"' - "$@"
	}
	[ "$(complete_words rk-revoke --su)" = --supersede ]
	[ "$(complete_words rk-keygen --algorithm p)" = "p256 p384" ]
	[ "$(complete_words pkisn-log s)" = serve ]
	[ "$(complete_words pkisn-log init --or)" = --origin ]
	make -s -C "$BUILT" uninstall DESTDIR="$PWD/tree" PREFIX=/opt/pkisn
	[ -z "$(find tree ! -type d)" ]
}

@test "the example clients build against the installed library, and obey the verdict" {
	make -s -C "$BUILT" install PREFIX="$PWD/prefix"
	export PKG_CONFIG_PATH=$PWD/prefix/lib/pkgconfig LD_LIBRARY_PATH=$PWD/prefix/lib
	read -ra flags <<<"$(pkg-config --cflags --libs pkisn libcurl)"
	for client in client curl-client; do
		cc -Wall -Wextra -Werror "prefix/share/doc/pkisn/examples/$client.c" "${flags[@]}" -o $client
	done
	make_log
	openssl req -x509 -key leaf.key -subj /CN=localhost -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE \
		-CA sub.pem -CAkey sub.key | cat - sub.pem >leaf.chain
	start_log
	submit --wait leaf.chain
	revoke_leaf leaf leaf
	for expected in 0 1; do
		for form in serverinfo ocsp; do
			pkisn-staple "${LOG[@]}" --cert leaf.chain --format $form --out leaf.$form
			start_site leaf $form
			no_proxy=localhost status $expected ./curl-client log/log.vkey vendor.pub root.pem "https://localhost:${SITE#*:}/"
			status $expected ./client log/log.vkey vendor.pub root.pem localhost "$SITE"
		done
		submit --wait leaf.rev
	done
	says "revoked by its owner"
}
