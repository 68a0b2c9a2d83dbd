#!/usr/bin/env bats
# pkisn-impact on records that need a history of their own: easy-rsa, cfssl, expiry and precertificates.
load common
load online
load verdicts

setup() {
	enter "$BATS_TEST_TMPDIR"
	make_log
	start_log
}

# theft_is CA LEAF: pkisn-impact suggests the time of that leaf, which it logs first, and finds no other.
theft_is() {
	local theft
	theft=$(registered "$2.chain")
	monitor >/dev/null
	status 0 pkisn-impact --json --dir copy --ca "$1.pem" "${@:3}"
	[ "$(field '[.suggested_from, .unknown_count] | @csv')" = "$theft,1" ]
}

@test "easy-rsa's folder, with a revoked certificate, a CRL and an encrypted export" {
	easyrsa=(/usr/share/easy-rsa/easyrsa --batch --pki-dir="$PWD/pki" --use-algo=ec --curve=prime256v1)
	"${easyrsa[@]}" init-pki
	"${easyrsa[@]}" build-ca nopass
	cp pki/ca.crt easy.pem
	cp pki/private/ca.key easy.key
	accept_root easy
	for name in one two three; do "${easyrsa[@]}" build-client-full $name nopass; done
	submit --wait pki/issued/{one,two}.crt
	"${easyrsa[@]}" revoke two
	"${easyrsa[@]}" gen-crl
	"${easyrsa[@]}" --passout=pass:secret export-p12 one
	make_leaf forged easy
	theft_is easy forged --known pki
	[ "$(field '[.proven, .never_logged] | @csv')" = 2,1 ]
	says "Left out: pki/private/one.p12"
	[ "$(field '[.files[] | select(.file | endswith(".cnf")) | .use] | unique[]')" = no_records ]
}

@test "cfssl's database, as a file and in an archive" {
	sqlite3 certs.db 'CREATE TABLE certificates (serial_number blob NOT NULL, authority_key_identifier blob NOT NULL,
		ca_label blob, status blob NOT NULL, reason int, expiry timestamp, revoked_at timestamp, pem blob NOT NULL)'
	echo '{"driver": "sqlite3", "data_source": "certs.db"}' >db.json
	for name in one two; do
		openssl req -new -key leaf.key -subj /CN=$name.example -out $name.csr
		cfssl sign -ca sub.pem -ca-key sub.key -db-config db.json $name.csr | jq -r .cert | cat - sub.pem >$name.chain
	done
	sqlite3 certs.db "UPDATE certificates SET authority_key_identifier = 'ab'" # cfssl 1.2 leaves it empty
	cfssl revoke -db-config db.json -reason superseded -aki ab \
		-serial "$(sqlite3 certs.db 'SELECT serial_number FROM certificates LIMIT 1')"
	revoke_leaf one sub
	submit --wait {one,two}.chain one.rev
	make_leaf forged sub
	theft_is sub forged --known certs.db
	[ "$(field '[.proven, .by_serial] | @csv')" = 2,1 ]
	tar -cJf backup.tar.xz certs.db
	theft_is sub forged --known backup.tar.xz
}

@test "an expired entry that the records have dropped is a doubt, and does not set the time" {
	expiry=$(($(date +%s) + 3))
	openssl req -new -key leaf.key -subj /CN=brief -out brief.csr
	file_key brief-rk ED25519
	cert-issue-with-rk --yes --csr brief.csr --issuer sub.pem --key sub.key --rk brief-rk.pub --not-after "@$expiry" --out brief.pem
	cat sub.pem >>brief.pem
	submit leaf.chain brief.pem
	eventually is_after "$expiry"
	make_leaf forged sub
	theft_is sub forged --known leaf.pem
	[ "$(field '.doubts[] | [.kind, .count] | @csv')" = '"expired",1' ]
}

@test "a row that revokes a sub-CA does not vouch for a thief's revocation of it" {
	make_sub child sub
	cat child.pem sub.pem >child.chain
	submit --wait child.chain
	printf 'serial,status\n%s,revoked\n' "$(openssl x509 -in child.pem -noout -serial | cut -d= -f2)" >rows.csv
	revoke_ca child sub 0 --chain sub.pem
	mv sub.rev thief.chain
	theft_is sub thief --known child.pem --known rows.csv
}

@test "a precertificate vouches for its certificate" {
	openssl req -new -key leaf.key -subj /CN=ct.example -out ct.csr
	printf '%s\n' '[ca]' default_ca=ours '[ours]' database=index serial=serial new_certs_dir=. default_md=sha256 \
		policy=any '[any]' commonName=supplied '[pre]' basicConstraints=CA:FALSE ct_precert_poison=critical,NULL \
		'[final]' basicConstraints=CA:FALSE 1.3.6.1.4.1.11129.2.4.2=DER:04020000 >ca.cnf
	for form in pre final; do
		: >index
		echo 07 >serial
		openssl ca -batch -config ca.cnf -cert sub.pem -keyfile sub.key -in ct.csr -extensions $form \
			-startdate 20260101000000Z -enddate 20490101000000Z -out $form.pem
	done
	cat final.pem sub.pem >final.chain
	submit --wait final.chain
	make_leaf forged sub
	theft_is sub forged --known pre.pem
	[ "$(field .proven)" -eq 1 ]
}
