#!/usr/bin/env bats
# Verdicts where one CA key has several certificates.
load common
load online
load verdicts

# cure_reaches CA: the cure of sub also ends its key under this other certificate.
cure_reaches() {
	make_leaves sub forged later
	through "$1" leaf forged later
	records leaf.pem
	submit leaf.chain
	submit --wait "leaf-$1.chain"
	submit --wait forged.chain "forged-$1.chain"
	cure sub
	verdicts leaf=valid "leaf-$1=valid" forged=issuer_distrusted "forged-$1=issuer_distrusted"
	refused_or_distrusted later "later-$1"
}

# compressed.pem has the name and key of sub, with the EC point in its other form.
compress_sub() {
	openssl ec -in sub.key -conv_form compressed -out compressed.key
	issue_ca compressed root /O=Test/CN=sub \
		"subjectKeyIdentifier=$(openssl x509 -in sub.pem -noout -ext subjectKeyIdentifier | tail -n 1)"
	[ "$(openssl x509 -in compressed.pem -noout -pubkey | first_block - | wc -c)" -eq 59 ]
}

@test "a cure holds below the CA's renewed certificate" {
	make_log
	start_log
	reissue renewed sub root
	cure_reaches renewed
}

@test "a cure holds below a cross-certificate, and below one that is logged afterwards" {
	make_log
	start_log
	cross_sign
	cure_reaches cross
	reissue afterwards sub stranger
	through afterwards later
	refused_or_distrusted later-afterwards
}

@test "a cure holds below a certificate with the key's point compressed" {
	make_log
	start_log
	compress_sub
	cure_reaches compressed
}

@test "the cure of a reissued root holds below the old root certificate" {
	make_log
	start_log
	reissue reissued root
	accept_root reissued
	make_leaves root forged later
	through reissued forged
	cat root.pem >>leaf.chain
	BETWEEN=sub through reissued leaf
	records sub.pem leaf.pem
	submit --wait leaf.chain leaf-reissued.chain
	submit --wait forged-reissued.chain
	cure reissued
	verdicts leaf=valid leaf-reissued=valid forged-reissued=issuer_distrusted
	ROOTS=root.pem refused_or_distrusted later
}

@test "one signature of a revocation key in a token covers both certificates that carry it" {
	new_token
	keygen sub-rk --algorithm p256 # ECDSA would never sign the same bytes twice
	make_log
	start_log
	cert-issue-with-rk --yes --csr sub.csr --issuer root.pem --key root.key --rk sub-rk.pub --days 99 --out second.pem
	make_leaf forged sub
	through second leaf forged
	submit --wait leaf.chain leaf-second.chain
	theft=$(registered forged.chain)
	submit --wait forged-second.chain
	revoke=(rk-revoke --yes --chain root.pem --key "$(uri sub-rk)" --from "@$theft" --reason cACompromise)
	"${revoke[@]}" --cert sub.pem --out first.rev
	status 1 "${revoke[@]}" --cert second.pem --out second.rev
	never_says --supersede
	says covers
	status 0 "${revoke[@]}" --cert second.pem --chain sub.pem --out second.rev
	cmp <(first_block first.rev) <(first_block second.rev)
	submit --wait second.rev
	verdicts leaf=valid leaf-second=valid forged=issuer_distrusted forged-second=issuer_distrusted
}

@test "a leaf that its CA revokes is revoked below the CA's retired certificate too" {
	make_log
	start_log
	make_leaf gone sub
	reissue renewed sub root
	through renewed leaf gone
	submit gone.chain
	revoke_ca sub root $(($(registered leaf.chain) + 1)) --reason superseded
	submit --wait renewed.pem root.rev leaf-renewed.chain
	revoke_leaf gone-renewed sub
	submit --wait gone-renewed.rev
	verdicts leaf=valid leaf-renewed=valid gone=revoked gone-renewed=revoked
}

@test "a leaf that its CA revokes is revoked below a certificate with the key's point compressed" {
	make_log
	start_log
	compress_sub
	make_leaf gone sub
	through compressed leaf gone
	revoke_leaf gone sub
	submit leaf.chain gone.chain
	submit --wait leaf-compressed.chain gone-compressed.chain gone.rev
	verdicts leaf=valid leaf-compressed=valid gone=revoked gone-compressed=revoked
}

@test "a parent's revocation holds below the parent's expired certificate" {
	make_log
	start_log
	make_sub child sub
	make_leaves child site forged
	BETWEEN=child through sub site forged
	expiry=$(($(date +%s) + 5))
	reissue older sub root --not-after "@$expiry"
	BETWEEN=child through older site forged
	submit site-older.chain
	theft=$(($(registered site-sub.chain) + 1))
	eventually is_after "$expiry"
	revoke_ca child sub "$theft" --chain sub.pem --reason cACompromise
	submit --wait sub.rev
	verdicts site-sub=valid site-older=valid
	status 1 submit forged-sub.chain
	status 1 submit forged-older.chain
}

@test "a parent's revocation of a cross-signed CA fails and names the open path, until the cross-signer revokes too" {
	make_log
	start_log
	cross_sign
	make_leaf forged sub
	through cross leaf forged
	submit leaf.chain
	submit --wait leaf-cross.chain
	theft=$(registered forged.chain)
	submit forged-cross.chain
	revoke_ca sub root "$theft" --reason cACompromise
	status 1 submit --wait --json root.rev
	[ "$(field '[.in_force, (.open_paths | length), (.open_paths[0].closed_by | length > 0)] | @csv')" = false,1,true ]
	[[ $(field '.open_paths[0].path | join(" ")') == *stranger*sub* ]]
	status 1 submit root.rev
	says stranger
	verdicts leaf=valid leaf-cross=valid forged=issuer_distrusted forged-cross=valid

	revoke_ca cross stranger "$theft" --chain stranger.pem --reason cACompromise
	status 0 submit --wait --json stranger.rev root.rev
	[ "$(field .in_force | xargs)" = "true true" ]
	verdicts leaf=valid leaf-cross=valid forged=issuer_distrusted forged-cross=issuer_distrusted
}
