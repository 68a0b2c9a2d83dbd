#!/usr/bin/env bats
# Files as other programs hand them over, and outputs that are not plain files.
load common
load online

@test "PEM in JSON or in base64 is read, and so is PKCS#12 without a MAC" {
	make_family
	jq -n --rawfile c leaf.pem --rawfile k leaf.key --rawfile i sub.pem '{data: {certificate: $c, private_key: $k, ca_chain: [$i]}}' >vault.json
	sed 's|/|\\/|g; s|+|\\u002B|g; s|\\n|\\r\\n|g' vault.json >dotnet.json
	cat leaf.chain leaf.key | base64 >bare.txt
	printf 'data:\n  tls.crt: %s\n  tls.key: %s\n' "$(base64 -w0 leaf.chain)" "$(base64 -w0 leaf.key)" >secret.yaml
	openssl pkcs12 -export -nomac -in leaf.chain -inkey leaf.key -passout file:pin -out nomac.p12
	for file in vault.json dotnet.json bare.txt secret.yaml nomac.p12; do
		sk-revoke-leaf --yes --cert $file --key $file --pass-file pin --out $file.rev
		status 0 rk-inspect --pass-file pin $file
		says leaf.example
		[ "$(grep -c 'BEGIN CERT' $file.rev)" -eq 2 ]
	done
	status 3 rk-inspect --pass-file <(echo wrong) nomac.p12
	says "wrong passphrase"
	sed 's|\\n|\\x|2' vault.json >damaged.json
	status 3 rk-inspect damaged.json
}

@test "an archive or a database is named as such" {
	make_family
	tar cf certs.tar leaf.pem
	tar czf certs.tgz leaf.pem
	sqlite3 certs.db "create table t(pem); insert into t values (readfile('leaf.pem'))"
	for file in certs.tar:tar certs.tgz:gzip certs.db:SQLite; do
		mv "${file%:*}" input
		status 3 sk-revoke-leaf --yes --cert input --key leaf.key --out x
		says "${file#*:}"
	done
}

@test "a signature of a kind that OpenSSL lacks is called unsupported" {
	file_key root RSA
	make_root root
	make_leaf leaf root
	# sha256WithRSAEncryption becomes md2WithRSAEncryption.
	first_block leaf.pem | LC_ALL=C sed 's/\xf7\x0d\x01\x01\x0b/\xf7\x0d\x01\x01\x02/g' >md2.der
	status 1 rk-inspect --chain root.pem md2.der
	says unsupported md2
	never_says "does not verify"
}

@test "a staple replaces no device, goes through a link, and keeps the file's owner and mode" {
	make_log
	start_log
	submit --wait leaf.chain
	staple=(pkisn-staple "${LOG[@]}" --cert leaf.chain --out)
	mkfifo pipe
	ln -s pipe to-pipe
	for out in pipe to-pipe; do
		status 5 "${staple[@]}" $out
		says "not a regular file"
	done
	mkdir real links
	ln -s ../real/staple links/staple
	"${staple[@]}" links/staple
	echo old >real/staple
	chmod 640 real/staple
	[ "$(id -u)" -ne 0 ] || chown nobody:nogroup real/staple
	before=$(stat -c '%a %U %G' real/staple)
	"${staple[@]}" links/staple
	[[ -p pipe && -L links/staple && $(stat -c '%a %U %G' real/staple) = "$before" ]]
	grep BEGIN real/staple
	[ "$(id -u)" -eq 0 ] || return 0
	echo "root's" >precious
	ln -s precious trap
	chown -h nobody trap
	status 5 "${staple[@]}" trap
	[ "$(cat precious)" = "root's" ]
}

@test "an encrypted .pfx is submitted, stapled and verified" {
	make_log
	start_log
	openssl pkcs12 -export -in leaf.chain -inkey leaf.key -passout file:pin -out site.pfx
	status 2 submit site.pfx </dev/null
	says --pass-file
	submit --wait --pass-file pin site.pfx
	echo stale >site.staple
	for _ in new refreshed; do
		pkisn-staple "${LOG[@]}" --cert site.pfx --pass-file pin --out site.staple
	done
	pkisn-verify --log-key log/log.vkey --vendor-key vendor.pub --roots root.pem --name leaf.example \
		--cert site.pfx --pass-file pin --staple site.staple
}
