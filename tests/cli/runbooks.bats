#!/usr/bin/env bats
# The runbooks, as they are written, with an operator at a terminal.
load common
load online

@test "the runbooks for ceremonies, leaves and tokens work" {
	follow_runbooks
}

@test "from an empty folder to a protected CA, a theft, its cure, and what follows" {
	{
		for name in getting-started mutual-tls yearly-rehearsal stolen-ca-key after-a-cure; do commands_of $name; done
		echo "kill \$(cat ./*.pid)"
	} | sed "s/:8480/:$(free_port)/; s/:8443/:$(free_port)/; s/:8444/:$(free_port)/; s/ 8445/ $(free_port)/
		s|/usr/local/lib/pkisn|${PLAIN:-$BUILD}/lib|; s|/usr/lib/softhsm/libsofthsm2.so|$SOFTHSM|" >"$BATS_TEST_TMPDIR/steps"
	rm -r tokens softhsm2.conf pin
	unset SOFTHSM2_CONF PKCS11_MODULE_PATH PKISN_CONFIG
	no_proxy=localhost,127.0.0.1 run_steps
	rm -f ./*.pid
	[ "$(grep -c '^PROTECTED' <<<"$output")" -eq 3 ]
	says "valid: it is logged" "refused the certificate for CN=forged.example" "accepted the certificate for site.example" CURED
	grep -F "Rehearsal of revoking" "rehearsal-$(date +%F).html"
	grep dry-run "rehearsal-$(date +%F).txt"
	openssl verify -crl_check -CRLfile root-2.crl -CAfile root.pem ca-2.pem
	status 2 openssl verify -crl_check -CRLfile root-2.crl -CAfile root.pem ca.pem
}

@test "the cure takes at most four commands and ten flags, and each runbook is tested and fits 80 columns" {
	[ "$(commands_of stolen-ca-key | grep -cv '[\]$')" -le 4 ]
	[ "$(commands_of stolen-ca-key | grep -o -- ' --[a-z]' | wc -l)" -le 10 ]
	for name in $(basename -s .md "$ROOT"/examples/[a-z]*-*.md); do
		status 1 grep -E '^.{81}' "$ROOT/examples/$name.md"
		grep -qE "follow(_here)? $name$|for name in.* ${name}[ ;]" "$ROOT"/tests/cli/{online.bash,*runbooks.bats}
	done
}

@test "the demo runs, and leaves the user's tokens alone" {
	PKISN_MODULE=${PLAIN:-$BUILD}/lib/pkisn-openssl.so status 0 "$ROOT/examples/demo.sh"
	says "The forged certificate fails" "certificate revoked"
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
