# The released commit, which tests/released.mk has built in $RELEASED. Loaded after common.bash.

has_released() {
	[ -e "$RELEASED/built" ]
}

need_released() {
	has_released || skip "the released commit is not in this checkout's history"
}

# released COMMAND...: runs a program or a function with the released programs in place of today's.
# For a server, write "released start_log" or "released background NAME ...".
released() {
	local PATH=$RELEASED/build/bin:$PATH
	"$@"
}

# For the rest of a test, common.bash, online.bash, forge and all under $ROOT are the released ones.
# The programs are still today's.
use_released_scripts() {
	ROOT=$RELEASED
	load "$ROOT/tests/cli/common.bash"
	load "$ROOT/tests/cli/online.bash"
	PATH=$RELEASED/build/tests:$PATH
}
