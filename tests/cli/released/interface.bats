#!/usr/bin/env bats
# Today's library and options, against the released ones.
load common
load online
load released

setup() {
	need_released
	enter "$BATS_TEST_TMPDIR"
	OLD_HEADERS=$RELEASED/lib/include
	OLD_LIBRARY=$(library_of "$RELEASED" "$RELEASED/build")
	LIBRARY=$(library_of "$ROOT" "$BUILD")
}

# library_of SOURCE BUILD
library_of() {
	echo "$2/lib/libpkisn.so.$(sed -n 's/^#define PKISN_VERSION "\(.*\)"/\1/p' "$1/lib/include/pkisn/base.h")"
}

# same_symbols LIBRARY: it has the released soname, and every released symbol with its version.
# The debug information is left out: it describes private structures too, and abidiff tells private
# headers from public ones by their base names, which some of them share.
same_symbols() {
	strip --strip-debug -o old.so "$OLD_LIBRARY"
	strip --strip-debug -o new.so "$1"
	abidiff --no-default-suppression --no-added-syms old.so new.so
}

# describe HEADERS OUT: a library with a pointer to each released function, as those headers declare
# it. Its debug information has the types that a caller sees, and no others.
describe() {
	{
		printf '#include "%s"\n' "$1"/pkisn/*.h
		nm -D --defined-only "$OLD_LIBRARY" | sed -n 's/.* T \(\w*\).*/__typeof__(\1) *to_\1;/p'
	} | cc -g -shared -fPIC -I"$1" -x c -o "$2" -
}

# same_types HEADERS: the released functions keep their signatures, structures and enums.
same_types() {
	describe "$OLD_HEADERS" old-types.so && describe "$1" new-types.so &&
		abidiff --no-default-suppression --fail-no-debug-info old-types.so new-types.so
}

# edited_headers SCRIPT: the released headers, changed by sed, in ./edited.
edited_headers() {
	rm -rf edited
	cp -r "$OLD_HEADERS" edited
	sed -i "$1" edited/pkisn/*.h
	status 1 diff -r "$OLD_HEADERS" edited
}

# edited_library SCRIPT: the released library with its list of symbols changed by sed, in ./edited.so.
edited_library() {
	sed "$1" "$RELEASED/lib/libpkisn.map" >edited.map
	status 1 cmp "$RELEASED/lib/libpkisn.map" edited.map
	cc -shared -o edited.so "$RELEASED"/build/obj/lib/{base,x509,revocation,tree,validate}/*.o \
		-Wl,-soname,libpkisn.so.0,--version-script=edited.map -lssl -lcrypto -lsodium
}

# options PROGRAM: a line for each of its commands and options. Each starts with the program's name.
options() {
	local command
	for command in '' $("$1" --help | sed -n 's/^  \([a-z][a-z-]*\)   .*/\1/p'); do
		"$1" ${command:+"$command"} --help | sed -n "s/^  \(--[a-z0-9-]*\).*/${1##*/} $command \1/p"
	done
}

@test "the library keeps the released ABI" {
	same_symbols "$LIBRARY"
	same_types "$ROOT/lib/include"
}

@test "the ABI check passes additions, and fails a removal and each kind of change" {
	edited_library 's/pkisn_version;/& pkisn_file_in;/'
	nm -D edited.so | grep ' T pkisn_file_in'
	same_symbols edited.so
	edited_headers 's/PKISN_NOT_YET_VALID = 10/&, PKISN_NEW = 11/; s/^void pkisn_key_free.*/& void pkisn_new(void);/'
	same_types "$PWD/edited"

	for edit in '/pkisn_key_id;/d' 's/PKISN_0.1/PKISN_0.2/'; do
		edited_library "$edit"
		status 12 same_symbols edited.so
		says pkisn_key_id
	done
	for edit in 's/uint32_t seconds/uint64_t seconds/' 's/pkisn_key_free(pkisn_key \*key/&, int more/' \
		's/pkisn_key_free(pkisn_key/pkisn_key_free(pkisn_cert/' 's/^void pkisn_cert_free/int pkisn_cert_free/' \
		's/message\[2048\]/message[4096]/' 's/int64_t until;/& int more;/' 's/not_before, not_after/not_after, not_before/' \
		's/PKISN_REVOKED = 7/PKISN_REVOKED = 11/' 's/PKISN_OVERRULED,/PKISN_NEW, &/'; do
		edited_headers "$edit"
		status 4 same_types "$PWD/edited"
	done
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
		options "$program" >released.options
		options "$BUILD/bin/${program##*/}" >today.options
		grep -q -- ' --json$' released.options
		status 1 grep -vxFf today.options released.options
	done
}
