#!/usr/bin/env bats
# What rk-revoke signs beyond a time: retirements, overruling, and lists of spared ids.
load common
load online
load verdicts

@test "a retirement says that it stops no thief, and leaves the revocation key its one compromise" {
	make_sealed_root
	status 0 revoke_root retired.rev --reason superseded
	says RETIREMENT "does not stop a thief"
	status 0 rk-drill --cert root.pem --key "$(uri root-rk)"
	says "can still sign one compromise"
	FROM=now status 1 revoke_root x --reason superseded
	FROM=now status 0 revoke_root stolen.rev --reason cACompromise --json
	[ "$(field '[.kind, .supersedes] | @csv')" = '"compromise",false' ]
	status 1 revoke_root x --reason cACompromise
	says "already used"
	status 0 rk-inspect --json retired.rev
	[ "$(field .kind)" = retirement ]
}

@test "overruling is shown, has its own word, and is not for an issuer" {
	make_family
	revoke=(rk-revoke --cert sub.pem --chain root.pem --from now --overrule)
	status 1 at_terminal revoke -- "${revoke[@]}" --key sub-rk.key --out x
	status 0 at_terminal overrule -- "${revoke[@]}" --key sub-rk.key --out own.rev
	says OVERRULES "VALID AGAIN"
	status 0 rk-inspect own.rev
	says OVERRULES
	status 1 "${revoke[@]}" --yes --key root.key --out x
	says "can overrule"
	[ ! -e x ]
}

# The thief logs forged. Then the CA logs late, and issues 2,100 leaves that it never logs.
breach_with_stock() {
	make_log
	start_log
	make_leaves sub forged late
	records leaf.pem late.pem
	forge leaves sub.pem sub.key stock 2100 >issued/stock.pem
	submit --wait leaf.chain
	submit --wait forged.chain late.chain
}

@test "a list of several parts travels whole, or is refused at each step" {
	breach_with_stock
	find_cutoff sub --spare
	[ "$(field '[.spared, .never_logged, .lost, .reissue] | @csv')" = 2101,2100,1,0 ]
	[ "$(grep -c 'BEGIN PKISN SPARED' sub.cutoff)" -eq 3 ]
	status 0 rk-inspect sub.cutoff
	status 1 rk-revoke --yes --cert sub.pem --key sub-rk.key --cutoff sub.cutoff --reason superseded --out x
	sign_cutoff sub
	says "Spared 2101" "trusts the CA's records"
	status 0 rk-inspect --json sub.rev
	[ "$(field .spared)" -eq 2101 ]

	for file in sub.cutoff sub.rev; do
		head -n "$(($(grep -n 'BEGIN PKISN SPARED' $file | tail -n 1 | cut -d: -f1) - 1))" $file >"short.${file#*.}"
		sed '500y/ABCDEFGHIJKLM/BCDEFGHIJKLMA/' $file >"altered.${file#*.}"
	done
	for damage in short altered; do
		status 3 rk-revoke --yes --cert sub.pem --key sub-rk.key --cutoff $damage.cutoff --out x
		status 3 rk-inspect $damage.rev
		status 3 submit $damage.rev
	done
	first_block sub.rev | cat - <(first_block sub.pem) >bare
	status 0 curl -s --data-binary @bare "$URL/v1/revocations"
	says "list of ids that the log does not have"
	verdicts forged=valid

	submit --wait sub.rev sub.rev
	openssl x509 -in issued/stock.pem | cat - sub.pem >stock0.chain
	submit --wait stock0.chain
	verdicts leaf=valid late=valid stock0=valid forged=issuer_distrusted
	status 0 pkisn-verify --log-key log/log.vkey --vendor-key vendor.pub --roots root.pem --name late.example \
		--cert late.chain --staple late.staple --explain
	says "spared by its issuer's revocation" "it spares 2101 entries"
	stop log
	pkisn-log check --dir log
}

@test "nothing is spared by its serial, by another CA's signature, or for being in a revocation's file" {
	make_log
	start_log
	make_leaves sub forged indexed hidden withdrawn
	mkdir impostor
	(cd impostor && make_family)
	revoke_leaf forged sub
	revoke_leaf hidden sub
	records leaf.pem withdrawn.pem forged.rev hidden.rev
	cp impostor/leaf.pem issued/impostor.pem
	for row in V:indexed R:withdrawn; do
		printf '%s\t370101000000Z\t\t%s\tunknown\t/CN=x\n' "${row%:*}" \
			"$(openssl x509 -in "${row#*:}.pem" -noout -serial | cut -d= -f2)"
	done >issued/index.txt
	submit --wait leaf.chain
	theft=$(registered forged.chain)
	revoke_leaf withdrawn sub # as a thief would, to have it undone
	submit --wait indexed.chain withdrawn.rev
	find_cutoff sub --spare
	[ "$(field '[.suggested_from, .spared, .reissue] | @csv')" = "$theft,2,2" ] # the two revocations
	sign_cutoff sub
	submit --wait sub.rev
	verdicts leaf=valid forged=issuer_distrusted indexed=issuer_distrusted withdrawn=issuer_distrusted
	status 1 submit hidden.chain
	status 2 pkisn-impact --dir copy --ca sub.pem --from now --spare
}

@test "where two revocations would cut a leaf off, both must spare it, and the officer is told" {
	breach_with_stock
	rm issued/stock.pem
	revoke_ca sub root "$(registered forged.chain)" --reason cACompromise
	submit --wait root.rev
	find_cutoff sub --spare
	[ "$(field '[.spared, .reissue] | @csv')" = 1,1 ]
	says "is in force too"
	sign_cutoff sub
	status 0 submit --wait sub.rev
	says "cuts off what this one spares"
	verdicts leaf=valid late=issuer_distrusted
}
