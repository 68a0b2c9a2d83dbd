#!/usr/bin/env bats
# The real prompts, through a terminal.
load common

revoke=(rk-revoke --cert root.pem --key pkcs11:object=root-rk --from "$PAST" --out x)

@test "the PIN is not echoed, and the plan comes before the question" {
	make_sealed_root
	status 0 at_terminal "$PIN" revoke -- "${revoke[@]}"
	[[ $output == *'PIN for vault'*'Stays valid'*'Type "revoke"'*'Wrote x'* ]]
	never_says "$PIN"
	status 0 rk-inspect x
}

@test "any other answer, or Ctrl-C, stops it and is recorded" {
	make_sealed_root
	for answer in y yes '' revoked ^C; do
		status 1 at_terminal "$PIN" "$answer" -- "${revoke[@]}" --transcript log
		[ ! -e x ]
	done
	[ "$(grep -c '"event":"refused"' log)" -eq 5 ]
	status 0 at_terminal ^C -- sh -c "trap : INT; ${revoke[*]}; stty -a"
	says " echo "
}

@test "the plan reaches the terminal when the output is redirected" {
	make_sealed_root
	status 0 at_terminal "$PIN" revoke -- sh -c "${revoke[*]} --json >out 2>err"
	says "Stays valid"
	jq -e .revocation_id out
}

@test "superseding has a word of its own, and so has the last try" {
	make_sealed_root
	FROM=now revoke_root first
	status 1 at_terminal "$PIN" revoke -- "${revoke[@]}" --supersede
	status 4 quirky last-try at_terminal no -- "${revoke[@]}" --supersede
	[ ! -e calls ]
	status 0 quirky last-try at_terminal 'last try' "$PIN" supersede -- "${revoke[@]}" --supersede
}

@test "one passphrase opens a PKCS#12 file that is both certificate and key" {
	make_family
	openssl pkcs12 -export -in leaf.chain -inkey leaf.key -passout pass:sesame -out leaf.p12
	status 0 at_terminal sesame revoke -- sk-revoke-leaf --cert leaf.p12 --key leaf.p12 --out x
	never_says sesame
}

@test "with no terminal and no --yes, a program stops before it touches the token" {
	make_sealed_root
	status 2 quirky '' "${revoke[@]}" --pin-file pin <<<revoke
	says --yes
	status 2 quirky '' rk-keygen --key "$(uri k)" --out k.pub
	status 2 quirky '' "${revoke[@]}" --yes
	says --pin-file
	[ ! -e calls ]
}

@test "every program has help with an example, a version, and errors in JSON" {
	for program in "$BUILD"/bin/*; do
		status 0 "$program" --help
		says Example: "${program##*/}"
		status 0 "$program" --version
		says PKISN
		status 2 "$program" --no-such-option --json
		[ "$(field .status)" -eq 2 ]
	done
}
