#!/usr/bin/env bats
# The layout check of "make lint", on a small tree that breaks each rule in turn.
load common

# source_file FILE FUNCTION [CALLED]
source_file() {
	mkdir -p "${1%/*}" "obj/${1%/*}"
	echo "void ${3:-$2}(void); void $2(void) { ${3:+$3();} }" >"$1"
	cc -c "$1" -o "obj/${1%.c}.o"
}

setup() {
	enter "$BATS_TEST_TMPDIR"
	source_file lib/base/text.c text
	source_file lib/store/sqlite.c store text
	source_file lib/state/state.c state text
	source_file hsm/key.c key text
	source_file tools/offline/rk-revoke/main.c revoke state
	echo '#include "base/text.h"' >lib/state/state.h
	status 0 "$ROOT/tests/check-layers" obj
}

@test "an include that points up is refused" {
	echo '#include "state/state.h"' >lib/base/text.h
	status 1 "$ROOT/tests/check-layers" obj
	says "lib/base/text.h needs lib/state/state.h, which is in a higher layer"
}

@test "an offline program may not reach the store, even through another file" {
	source_file lib/state/state.c state store
	status 1 "$ROOT/tests/check-layers" obj
	says "tools/offline/rk-revoke/main.c -> lib/state/state.c -> lib/store/sqlite.c"
}

@test "only lib/state and the snapshot may see the state's structure, even through a header" {
	echo '#include "state/tables.h"' >lib/state/reach.h
	source_file lib/ledger/snapshot.c snapshot
	source_file lib/ledger/ledger.c ledger
	echo '#include "state/reach.h"' >>lib/ledger/snapshot.c
	status 0 "$ROOT/tests/check-layers" obj
	echo '#include "state/reach.h"' >>lib/ledger/ledger.c
	status 1 "$ROOT/tests/check-layers" obj
	says "lib/ledger/ledger.c includes lib/state/reach.h includes lib/state/tables.h"
}

@test "files that call each other are refused" {
	source_file hsm/key.c key token
	source_file hsm/token.c token key
	status 1 "$ROOT/tests/check-layers" obj
	says "form a ring" hsm/key.c hsm/token.c
}

@test "a folder that is in no layer is refused" {
	source_file lib/online/log.c log text
	status 1 "$ROOT/tests/check-layers" obj
	says "lib/online/log.c is in no layer"
}

@test "the compiler refuses to compare a node's number with a CA's" {
	compare() {
		printf '#include "state/numbers.h"\nbool f(pkisn_node_no a, %s b) { return %s(a, b); }\n' "$1" "$2" >numbers.c
		cc -fsyntax-only -I"$ROOT/lib" -I"$ROOT/lib/include" numbers.c
	}
	for test in pkisn_same pkisn_before; do
		status 0 compare pkisn_node_no "$test"
		status 1 compare pkisn_ca_no "$test"
	done
}
