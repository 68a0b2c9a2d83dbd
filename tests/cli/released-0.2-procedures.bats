#!/usr/bin/env bats
# The runbooks that are new in 0.2 work with today's programs, with the configuration files that they
# write. 0.2's own tests of them say what each needs and what must come of it.
load common
load released

setup() {
	need_released
}

# passes FILE PATTERN COUNT: so many of the released file's tests match, and pass with today's programs.
passes() {
	# 0.2's tests send SIGCONT to a server that is exiting, which can hang the search for leaks.
	ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 ROOT=$RELEASED \
		status 0 bats --tap --print-output-on-failure --filter "$2" "$RELEASED/tests/cli/$1" 3>&-
	never_says '# skip'
	[ "$(grep -c '^ok ' <<<"$output")" -eq "$3" ]
}

@test "0.2's runbooks lead from an empty folder to a protected CA, a theft and its cure" {
	passes runbooks.bats '^from an empty folder' 1
}

@test "0.2's runbooks for a log's operator work" {
	passes log-runbooks.bats . 4
}
