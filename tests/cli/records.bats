#!/usr/bin/env bats
# pkisn-impact on the records that CAs really keep. The CA issues a, b and c, and revokes b. A thief
# then logs forged, and the CA logs late. "waiting" is issued and never logged.
load common
load online

setup_file() {
	enter "$BATS_FILE_TMPDIR"
	make_log
	start_log
	mkdir -p ca/newcerts
	echo 0A >ca/serial
	: >ca/index.txt
	printf '%s\n' '[ca]' default_ca=ours '[ours]' database=ca/index.txt serial=ca/serial new_certs_dir=ca/newcerts \
		default_md=sha256 default_days=30 default_crl_days=1 unique_subject=no policy=any '[any]' commonName=supplied >ca/openssl.cnf
	for name in a b c late waiting; do
		openssl req -new -key leaf.key -subj /CN=$name.example | as_ca -batch -in /dev/stdin -out $name.pem
		cat $name.pem sub.pem >$name.chain
	done
	as_ca -revoke b.pem
	as_ca -gencrl -out ca/crl.pem
	revoke_leaf b sub
	submit --wait {a,b,c}.chain b.rev
	openssl req -x509 -key leaf.key -subj /CN=forged.example -CA sub.pem -CAkey sub.key -set_serial 0x0F \
		-addext basicConstraints=CA:FALSE -out forged.pem
	cat forged.pem sub.pem >forged.chain
	registered forged.chain >theft
	submit --wait late.chain
	monitor
	stop log
}

as_ca() {
	openssl ca -config ca/openssl.cnf -cert "${CA:-sub}.pem" -keyfile "${CA:-sub}.key" "$@"
}

setup() {
	cp -a "$BATS_FILE_TMPDIR/." "$BATS_TEST_TMPDIR"
	enter "$BATS_TEST_TMPDIR"
	mkdir known
}

# finds_theft PATH...: with these records, the time is the forgery's and nothing else is unknown.
finds_theft() {
	status 0 pkisn-impact --json --dir copy --ca sub.pem "${@/#/--known=}"
	[ "$(field '[.suggested_from, .unknown[].site] | join(" ")')" = "$(cat theft) CN=forged.example" ]
}

# each OPTION: what openssl x509 prints for each of the CA's own certificates.
each() {
	local name
	for name in a b c late waiting; do openssl x509 -in $name.pem -noout "$@" | cut -d= -f2; done
}

doubts() {
	field '[.doubts[].kind] | join(" ")'
}

@test "the folder of openssl ca: every file is accounted for, and its next serial vouches for nothing" {
	finds_theft ca
	[ "$(field '[.proven, .by_serial, .never_logged, .never_logged_entries[0].site] | join(" ")')" = "4 1 1 CN=waiting.example" ]
	[ -z "$(doubts)" ]
	diff <(field '.files[].file' | sort) <(find ca -type f | sort)
	[ "$(field '.files[] | select(.file == "ca/serial") | .use')" = no_records ]
}

@test "an index alone, however its lines end, with a comment; a revoked row is a doubt that comes first" {
	{ echo '# copied on Monday' && cat ca/index.txt; } | tr '\n' '\r' >known/index
	finds_theft known
	[ "$(doubts)" = revoked_only ]
	[ "$(field '[.by_serial, .never_logged] | @csv')" = 4,1 ]
	[[ $(field '.notes[0]') == "DOUBT, too late? Leaves on record only as revoked: 1"* ]]
	status 0 pkisn-impact --dir copy --ca sub.pem --known known --csv rows.csv --html page.html --cutoff cutoff
	[[ $output == DOUBT* && $(sed -n 2p rows.csv) == doubt,certificate,revoked_only,* ]]
	grep -m 1 -o -e DOUBT -e '<table>' page.html | head -n 1 | grep DOUBT
	status 0 rk-revoke --dry-run --cert cas.pem --key sub-rk.key --cutoff cutoff --out x
	[[ $output == "DOUBT, too late? Leaves on record only as revoked: 1"* ]]
}

@test "a record of revoking the forgery does not make it the CA's own" {
	as_ca -revoke forged.pem
	revoke_leaf forged sub
	rm ca/index.txt.old
	finds_theft ca forged.rev
	finds_theft ca/index.txt
	[ "$(doubts)" = "revoked_only first_revoked" ]
}

@test "a forgery that copies a serial is unknown beside the real certificate, or by its subject" {
	sed -i 's/\t0E\t/\t0F\t/' ca/index.txt
	finds_theft ca/index.txt
	openssl req -x509 -key leaf.key -subj /CN=real.example -CA sub.pem -CAkey sub.key -set_serial 0x0F -out known/real.pem
	printf '%s\n' 0A 0B 0C 0D 0F >known/serials
	finds_theft known
}

@test "the parent's index and CRL are named and left out" {
	mv ca ours
	mkdir -p ca/newcerts
	cp ours/openssl.cnf ca
	: >ca/index.txt
	echo 0F >ca/serial
	openssl req -new -key leaf.key -subj /CN=theirs.example | CA=root as_ca -batch -in /dev/stdin -out theirs.pem
	CA=root as_ca -gencrl -out ca/crl.pem
	cp {a,b,c,late}.pem known
	finds_theft known ca/index.txt ca/crl.pem
	[ "$(field '[.files[] | select(.use == "foreign") | .file] | join(" ")')" = "ca/index.txt ca/crl.pem" ]
	says "Left out: ca/index.txt: no row" "Left out: ca/crl.pem: this CA did not sign"
	[ "$(doubts)" = unrecorded ]
}

@test "archives are opened, also inside each other" {
	tar -czf known/ca.tar.gz ca
	finds_theft known
	says known/ca.tar.gz/ca/newcerts/0A.pem
	cat {a,b,c,late}.pem | gzip >bundle.gz
	zip -q all.zip bundle.gz
	finds_theft all.zip
}

@test "what cannot be read is named, and is a doubt" {
	cp {a,b,c,late}.pem b.rev known
	openssl x509 -in waiting.pem -outform DER | head -c 200 >known/cut.der
	openssl pkcs12 -export -in a.pem -inkey leaf.key -passout pass:secret -out known/a.p12
	keytool -importcert -noprompt -storetype JKS -keystore known/store.jks -storepass secret -file a.pem
	gzip <a.pem | head -c 200 >known/cut.gz
	printf 'Serial Number,Name\r\n1.23457E+18,a\r\n' >known/rounded.csv
	echo '{"serial": "0A' >known/cut.json
	echo '{"hello": 1}' >known/other.json
	finds_theft known
	[ "$(field '.doubts[] | [.kind, .count] | @csv')" = '"files",6' ]
	for file in cut.der a.p12 store.jks cut.gz rounded.csv cut.json other.json; do
		field '.notes[]' | grep -F "known/$file"
	done
}

@test "serials or fingerprints alone, as lists and as spreadsheets save them" {
	each -serial >serials
	each -fingerprint -sha256 >sha256
	each -fingerprint -sha1 | tr -d : | tr A-F a-f >sha1
	for serial in $(each -serial); do echo $((16#$serial)); done >decimal
	{ printf 'sep=;\r\nIssued certificates, by serial\r\n\r\nName;Serial Number\r\n' && sed 's/.*/"x;y";="&"\r/' serials; } |
		iconv -t UTF-16 >sheet.csv
	for file in serials sha256 sha1 decimal sheet.csv; do
		finds_theft $file
		[ "$(field .never_logged)" -eq 1 ]
	done
	[ "$(field .by_serial)" -eq 4 ]
}

@test "exports in the shapes of Vault, step-ca, EJBCA and Microsoft's CA" {
	each -serial | tr A-F a-f | jq -Rn '{data: {keys: [inputs]}}' >vault-list.json
	for name in a b c late; do
		jq -n --rawfile pem $name.pem --rawfile ca sub.pem --argjson time "$([ $name = b ] && echo 1700000000 || echo 0)" \
			'{data: {certificate: $pem, issuing_ca: $ca, revocation_time: $time}}'
	done >vault-read.json
	for serial in $(each -serial); do echo "{\"serial_number\": \"$((16#$serial))\", \"issuer_dn\": \"O=Test, CN=sub\"}"; done |
		jq -s '. + [{serial_number: "15", issuer_dn: "CN=Other"}]' >step.json
	{ echo fingerprint,cAFingerprint,status,revocationDate,serialNumber &&
		paste -d, <(each -fingerprint -sha1 | tr -d :) <(printf '0,%s\n' 20,-1,10 40,17,11 20,-1,12 20,-1,13 20,-1,14); } >ejbca.csv
	{ echo '"Issued Request ID","Request Disposition","Serial Number","Binary Certificate"' &&
		for name in a b c late; do printf '"1","%s","EMPTY","%s"\r\n' "$([ $name = b ] && echo 21 -- Revoked || echo 20 -- Issued)" "$(openssl x509 -in $name.pem)"; done; } >adcs.csv
	for file in vault-list.json step.json; do finds_theft $file; done
	for file in vault-read.json ejbca.csv adcs.csv; do
		finds_theft $file
		[ "$(field '[.proven, .by_serial, (.doubts | length)] | @csv')" = 4,1,0 ]
	done
}
