#!/usr/bin/env bats
# A release's runbooks and demo work with today's programs.
load common
load released

setup() {
	enter_released
}

@test "the released runbooks work, in order" {
	follow_runbooks
}

@test "the released demo runs" {
	status 0 "$RELEASED/examples/demo.sh"
	says "The forged certificate fails"
}
