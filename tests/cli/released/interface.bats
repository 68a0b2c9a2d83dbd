#!/usr/bin/env bats
# Today's library and options, against those of a release.
load common
load online
load released
load released/abi

setup() {
	need_released
	enter "$BATS_TEST_TMPDIR"
	find_libraries
}

@test "the library keeps the released ABI" {
	same_symbols "$LIBRARY"
	same_types "$ROOT/lib/include"
}

@test "the released example client runs on today's library, and obeys the verdict" {
	cc ${SANITIZE:+"-fsanitize=$SANITIZE"} -I"$OLD_HEADERS" -o client "$RELEASED/examples/client.c" "$OLD_LIBRARY" -lssl -lcrypto
	mkdir today
	ln -s "$LIBRARY" today/libpkisn.so.0
	visit() {
		LD_LIBRARY_PATH=$PWD/today ./client log/log.vkey vendor.pub root.pem "$1.example" "$SITE"
	}
	LD_LIBRARY_PATH=$PWD/today ldd client | grep -F "$PWD/today/libpkisn.so.0"
	make_log
	start_log
	make_leaf revoked sub
	revoke_leaf revoked revoked
	submit --wait leaf.chain revoked.rev
	for form in serverinfo ocsp; do
		for name in leaf revoked; do
			pkisn-staple "${LOG[@]}" --cert $name.chain --format $form --out $name.$form
		done
		start_site leaf $form
		status 0 visit leaf
		says "leaf.example is valid"
		start_site revoked $form
		status 1 visit revoked
		says "revoked by its owner"
	done
}

@test "every released program, command and option is still in --help" {
	for program in "$RELEASED"/build/bin/*; do
		options "$program" | cut -d' ' -f1-3 >released.options
		options "$BUILD/bin/${program##*/}" | cut -d' ' -f1-3 >today.options
		grep -q -- ' --json$' released.options
		has_all_lines released.options today.options
	done
}
