# One release, which tests/released.mk has built in $RELEASED. Loaded after common.bash.
# A test file's name says which: released-0.2-lists.bats is about 0.2. A file that names none is about
# 0.1. The tests in the folder "released" hold for every release, and have a link here for each.
# shellcheck disable=SC2034,SC2154 # variables pass between bats, this file and the tests

RELEASE=0.1
[[ ! ${BATS_TEST_FILENAME##*/} =~ ^released-([0-9.]+)- ]] || RELEASE=${BASH_REMATCH[1]}
RELEASED=$RELEASED_ROOT/$RELEASE

has_released() {
	[ -e "$RELEASED/built" ]
}

need_released() {
	has_released || skip "release $RELEASE is not in this checkout's history"
}

# released COMMAND...: runs a program or a function with the released programs in place of today's.
# For a server, write "released start_log" or "released background NAME ...".
released() {
	local PATH=$RELEASED/build/bin:$PATH
	"$@"
}

# today COMMAND...: the opposite, as in "for who in released today".
today() {
	local PATH=$BUILD/bin:$PATH
	"$@"
}

# use_released_scripts [NAME...]: for the rest of a test, common.bash, online.bash, each NAME.bash,
# forge and all under $ROOT are the released ones. The programs are still today's.
use_released_scripts() {
	local name kept
	load "$BATS_TEST_DIRNAME/online.bash"
	# Today's free_port knows of the other running test files, and its stop cannot hang a sanitizer.
	kept=$(declare -f free_port stop)
	ROOT=$RELEASED
	for name in common online "$@"; do load "$ROOT/tests/cli/$name.bash"; done
	eval "$kept"
	PATH=$RELEASED/build/tests:$PATH
}

# store FUNCTION...: for setup_file. The released programs run each, in a folder that the tests copy.
store() {
	local step
	has_released || return 0
	use_released_scripts "${SCRIPTS[@]}"
	mkdir "$BATS_FILE_TMPDIR/stored"
	enter "$BATS_FILE_TMPDIR/stored"
	for step in "$@"; do released "$step" >/dev/null; done
}

# For teardown_file: stops the servers that a failure in "store" has left.
stop_storing() {
	local file
	for file in "$BATS_FILE_TMPDIR"/stored/*.pid; do
		[ ! -e "$file" ] || stop "${file%.pid}" KILL
	done
}

# For setup. SCRIPTS names the released scripts that the file needs beside the usual two.
enter_released() {
	need_released
	use_released_scripts "${SCRIPTS[@]}"
	enter "$BATS_TEST_TMPDIR"
}

# Gives the test its own copy of all that was stored.
take_stored() {
	cp -a "$BATS_FILE_TMPDIR/stored/." .
	enter "$PWD"
}

# has_all_lines OLD NEW: OLD has lines, and NEW has each. Shows those that it lacks.
has_all_lines() {
	[ -s "$1" ] && status 1 grep -vxFf "$2" "$1"
}

# options PROGRAM: a line "program command --option ARGUMENT" for each option of each command.
options() {
	local command
	for command in '' $("$1" --help | sed -n 's/^  \([a-z][a-z-]*\)   .*/\1/p'); do
		"$1" ${command:+"$command"} --help | sed -En "s/^  (--[a-z0-9-]*)( [A-Z]+)?.*/${1##*/} ${command:--} \1\2/p"
	done
}

# compare_json FILTER COMMAND...: it exits as the released one does, and keeps each thing that FILTER
# yields from the released JSON objects. Shows what it lacks. A function can tell the two runs apart
# by $WHO. Today's JSON is left in $output.
compare_json() {
	local released_status=0 todays_status=0
	WHO=released released "${@:2}" >released.json || released_status=$?
	WHO=today "${@:2}" >today.json || todays_status=$?
	jq -cn --slurpfile old released.json --slurpfile new today.json "def facts: [$1];"'
		if $old == [] then "the release gave no JSON" else (($old | facts) - ($new | facts))[] end' >lacking.json
	cat lacking.json
	[[ ! -s lacking.json && $todays_status == "$released_status" ]]
	output=$(<today.json)
}

# same_shape COMMAND...: its JSON has all the released members, with their types.
same_shape() {
	# shellcheck disable=SC2016 # for jq
	compare_json '.[] | paths as $path | [$path, (getpath($path) | type)]' "$@"
}

# same_json COMMAND...: its JSON has all the released members with their values, and arrays as long.
same_json() {
	# shellcheck disable=SC2016 # for jq
	compare_json '([], paths) as $path | getpath($path) | select(type != "object") |
		[$path, if type == "array" then {length: length} else . end]' "$@"
}
