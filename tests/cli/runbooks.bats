#!/usr/bin/env bats
# The runbooks, as they are written, with an operator at a terminal.
load common
load online

@test "every runbook works, in order" {
	follow_runbooks
}

@test "the demo runs, and leaves the user's tokens alone" {
	status 0 "$ROOT/examples/demo.sh"
	says "The forged certificate fails"
	[ -z "$(ls tokens)" ]
}

@test "the manual has every option of every program" {
	for program in "$BUILD"/bin/*; do
		name=${program##*/}
		for command in '' $("$program" --help | sed -n 's/^  \([a-z][a-z-]*\)   .*/\1/p'); do
			for option in $("$program" ${command:+"$command"} --help | sed -n 's/^  -\(-[a-z-]*\).*/\1/p'); do
				grep -qE -- "Fl $option( |$)" "$ROOT/man/$name.1" "$ROOT/man/pkisn.7" ||
					[[ $name == sk-* && $option =~ ^-(chain|vendor|vendor-key|reason)$ ]] ||
					{ echo "$name -$option" && false; }
			done
		done
	done
}
