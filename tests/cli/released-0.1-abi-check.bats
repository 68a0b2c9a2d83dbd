#!/usr/bin/env bats
# The comparison of two libraries can fail.
load common
load released
load released/abi

setup() {
	need_released
	enter "$BATS_TEST_TMPDIR"
	find_libraries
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
