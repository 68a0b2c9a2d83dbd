#!/usr/bin/env bats
# "make mutants" takes minutes, so only this much of it runs with the other tests.
load common

@test "each rule that the mutants take out is still in the code" {
	status 0 "$ROOT/tests/prove/mutants" --list
	says "The earliest time wins"
}
