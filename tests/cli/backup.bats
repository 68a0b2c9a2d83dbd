#!/usr/bin/env bats
# Shares, rk-restore and rk-drill.
load common

backed_up_root() {
	make_sealed_root --backup 3/5 --backup-dir s
}

@test "every algorithm is sealed, fits a page, and is restored into another token" {
	new_token
	new_token spare
	for algorithm in ed25519 p256 p384 rsa4096; do
		status 0 keygen "$algorithm" --algorithm "$algorithm" --role ca --backup 2/3 --backup-dir "$algorithm"
		says "once in host memory"
		[ "$(wc -l <"$algorithm/share-1.txt")" -le 60 ]
		[ "$(wc -L <"$algorithm/share-1.txt")" -le 80 ]
		[ "$(stat -c %a "$algorithm/share-1.txt")" = 600 ]
		rk-restore --yes --key "$(uri "$algorithm" spare)" "$algorithm"/share-{3,1}.txt
		rk-drill --public-key "$algorithm.pub" --key "$(uri "$algorithm" spare)"
	done
	for token in vault spare; do
		[ "$(TOKEN=$token p11 --list-objects --type privkey | grep -c 'Access: *sensitive$')" -eq 4 ]
	done
}

@test "a restored key revokes, keeps its role, and does not know whether it was used" {
	backed_up_root
	revoke_root a.rev
	new_token spare
	status 0 rk-restore --yes --key "$(uri root-rk spare)" s/share-{2,4,5}.txt
	says "does not know whether it was used"
	status 1 rk-restore --yes --key "$(uri root-rk spare)" s/share-{2,4,5}.txt
	status 0 rk-drill --json --cert root.pem --key "$(uri root-rk spare)"
	[ "$(field .used)" = null ]
	status 1 cert-issue-with-rk --yes --self-signed --subject /CN=X --key "$(uri root-rk spare)" --rk root.pub --days 1 --out x
	rk-revoke --yes --cert root.pem --key "$(uri root-rk spare)" --from "$PAST" --out b.rev
	cmp a.rev b.rev
}

@test "case, spacing, line ends and look-alikes do not matter in a typed share" {
	backed_up_root
	grep '^[0-9][0-9]:' s/share-1.txt | tr -d ' \n' | tr a-f A-F >one
	sed 's/ /\t /g; s/$/\r\n/' s/share-2.txt | iconv -t UTF-16 >two
	grep '^[0-9][0-9]:' s/share-3.txt | tac | tr 01 Ol >three
	status 0 rk-drill --cert root.pem one two three
	status 0 rk-inspect one
	never_says "$(tail -n 3 s/share-1.txt | head -n 1 | cut -c 6-24)"
}

@test "too few, repeated, damaged and mixed-up shares are named as such" {
	backed_up_root
	keygen other --backup 3/5 --backup-dir t
	status 1 rk-drill --cert root.pem s/share-{1,2}.txt
	says "too few" "3 of the 5"
	status 1 rk-drill --cert root.pem s/share-{1,2,2}.txt
	says "share 2 is repeated"
	status 1 rk-drill --cert root.pem s/share-{1,2}.txt t/share-3.txt
	says "mixed up" t/share-3.txt
	status 1 rk-drill --cert root.pem t/share-{1,2,3}.txt
	says FAILED
	sed '/^04:/ s/:  ./:  x/; /^06:/d' s/share-3.txt >typo
	status 3 rk-restore --yes --key "$(uri again)" s/share-{1,2}.txt typo
	says "typo:" "line 04 has a typo (line $(grep -n ^04: typo | cut -d: -f1) of the file)" "line 06 is missing"
	status 3 rk-drill --cert root.pem root.pem
	says "not a key share"
	[ "$(objects)" -eq 4 ]
}

@test "a bad quorum or shares in the way stop rk-keygen before it makes a key" {
	new_token
	for quorum in 1/3 4/3 3 3/65 a/b; do
		status 2 keygen k --backup "$quorum" --backup-dir s
	done
	status 0 keygen k --dry-run --backup 2/3 --backup-dir s/
	mkdir s
	echo old >s/share-3.txt
	status 5 keygen k --backup 2/3 --backup-dir s
	[ "$(cat s/*)" = old ]
	[ "$(objects)" -eq 0 ]
}

@test "a drill tells use, spends nothing and signs nothing in DER" {
	make_sealed_root
	status 0 quirky '' rk-drill --json --cert root.pem --key "$(uri root-rk)"
	[ "$(field '[.proven, .used] | @csv')" = true,false ]
	[ "$(calls sign)/$(calls sign-der)/$(calls recorded)" = 1/0/0 ]
	status 4 quirky bad-signature rk-drill --cert root.pem --key "$(uri root-rk)"
	status 1 rk-drill --cert root.pem --key root.key
	quirky '' revoke_root x
	[ "$(calls sign-der)" -eq 1 ]
	status 0 rk-drill --cert root.pem --key "$(uri root-rk)"
	says "ALREADY USED" "$PAST"
}

@test "golden files: released shares restore" {
	status 0 rk-drill --cert "$GOLDEN/sub.pem" "$GOLDEN"/share-{1,2}.txt
}
