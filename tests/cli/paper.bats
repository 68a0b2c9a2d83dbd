#!/usr/bin/env bats
# Shares that touch no disk: typed at the terminal, and handed to a printer.
load common

lines_of() {
	grep -h '^[0-9][0-9]: ' "$@"
}

@test "holders type their shares in turn, and a wrong line is asked for again" {
	make_sealed_root --backup 2/3 --backup-dir shares
	keygen other --backup 2/2 --backup-dir others
	mapfile -t first < <(lines_of shares/share-3.txt)
	mapfile -t second < <(lines_of shares/share-1.txt | cut -c4-)
	status 0 at_terminal "" "${first[0]}" "${first[2]}" "${first[1]%?}x" "${first[@]:1}" \
		"${first[0]}" "$(lines_of others/share-1.txt | head -n 1)" "${second[@]}" "" \
		-- rk-drill --cert root.pem --typed --transcript log
	says "share 3 of 3" "share 3 is repeated" "different backups" "That is a quorum" "drill passed"
	[ "$(grep -c 'line 02 has a typo' <<<"$output")" -eq 2 ]
	never_says "${first[3]:5:19}"
	[ "$(tail -n 1 log | jq -c .details.share_numbers)" = "[3,1]" ]
	status 0 at_terminal "${second[@]}" "" restore -- rk-restore --typed --key "$(uri restored)" shares/share-2.txt
	rk-drill --cert root.pem --key "$(uri restored)"
	status 1 at_terminal "${first[0]}" ^C -- rk-drill --cert root.pem --typed
	status 2 rk-drill --cert root.pem --typed </dev/null
}

@test "a signing key is drilled like a revocation key, but never passes for one" {
	new_token
	keygen root --role ca --algorithm p256 --backup 2/2 --backup-dir shares
	make_root root
	status 0 rk-drill --cert root.pem shares/*
	says "SIGNING key of" "drill passed"
	status 1 rk-drill --cert root.pem --key "$(uri root)"
	status 0 rk-drill --json --cert root.pem --key "$(uri root)" --signing-key
	[ "$(field '[.signing_key, has("used")] | @csv')" = true,false ]
	make_root other
	status 1 rk-drill --cert other.pem shares/*
	status 1 rk-drill --cert other.pem --key other.key
	says --signing-key
	status 0 rk-drill --cert other.pem --key other.key --signing-key
	status 1 rk-drill --cert other.pem --key other-rk.key --signing-key
}

@test "each share goes to the printer's pipe when its holder is there, and to no file" {
	new_token
	mkdir tray
	# shellcheck disable=SC2016 # for the inner shell
	printing=(--backup 2/3 --backup-pipe 'cat >tray/$(ls tray | wc -l)')
	status 0 at_terminal generate print print print -- rk-keygen --key "$(uri k)" --out k.pub "${printing[@]}"
	says "holder of share 3" --typed
	[ "$(grep -rl 'KEY SHARE' . | sort | xargs)" = "./tray/0 ./tray/1 ./tray/2" ]
	rk-drill --public-key k.pub tray/*
	for broken in false true 'head -c 9'; do
		status 5 keygen other --backup 2/3 --backup-pipe "$broken"
		says "destroy the pages"
	done
	status 4 quirky no-import keygen other "${printing[@]}"
	[[ ! -e tray/3 && ! -e other.pub && $(objects) -eq 2 ]]
	status 2 keygen other "${printing[@]}" --backup-dir shares
}

@test "shares, plans and a transcript's report fit 80 columns" {
	new_token
	{
		keygen root --role ca --algorithm p256 --backup 2/2 --backup-dir shares --transcript log
		keygen root-rk --transcript log
		cert-issue-with-rk --yes --self-signed --subject "/O=$(printf 'A long name %.0s' {1..5})/CN=Root" --days 9 \
			--key "$(uri root)" --rk root-rk.pub --out root.pem --transcript log
		crl-issue --yes --issuer root.pem --key "$(uri root)" --days 1 --out crl --transcript log
		rk-drill --cert root.pem --transcript log shares/*
		revoke_root root.rev --transcript log --details
		for file in log root.pem root.rev shares/share-1.txt; do rk-inspect $file; done
		cat shares/*
	} >printed
	# A URI stays whole, so that it can be pasted.
	status 1 grep -P '^(?!.*pkcs11:).{81}' printed
}
