# Compares a library with that of a release. Load it after released.bash.
# shellcheck disable=SC2034,SC2154 # variables pass between bats, this file and the tests

find_libraries() {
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
