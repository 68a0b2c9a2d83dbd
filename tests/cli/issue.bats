#!/usr/bin/env bats
# cert-issue-with-rk.
load common

# issue [OPTION...]: a sub-CA from new.csr. RK, ISSUER and DAYS change the usual.
issue() {
	cert-issue-with-rk --yes --csr new.csr --issuer "${ISSUER:-root}.pem" --key "${ISSUER:-root}.key" \
		--rk "${RK:-new-rk}.pub" --days "${DAYS:-10}" --out new.pem "$@"
}

# request [OPTION...]
request() {
	[ -e new.key ] || file_key new
	file_key new-rk ED25519
	openssl req -new -key new.key -subj /CN=new -out new.csr "$@"
}

@test "OpenSSL, GnuTLS, Go and Java accept chains with every option" {
	for type in P-384 RSA ED25519; do
		mkdir "$type"
		cd "$type"
		file_key root "$type"
		make_root root --path-len 1
		make_sub sub root --eku serverAuth,clientAuth --permit DNS:example --permit IP:192.0.2.0/24 \
			--exclude IP:2001:db8::/32 --policy 2.23.140.1.2.1 --policy 1.2.3.4=https://ca.example/cps \
			--issuer-url http://ca.example/root.cer --ocsp-url http://ca.example/ocsp --crl-url 'http://ca.example/a,b.crl'
		make_leaf leaf sub
		openssl verify -x509_strict -check_ss_sig -CAfile root.pem sub.pem
		openssl verify -CAfile root.pem -untrusted sub.pem leaf.pem
		certtool --verify --load-ca-certificate root.pem --infile leaf.chain
		cd "$BATS_TEST_TMPDIR"
	done
	status 0 openssl x509 -in RSA/sub.pem -noout -text
	says pathlen:0 "Name Constraints: critical" 192.0.2.0/255.255.255.0 "CPS: https://ca.example/cps" URI:http://ca.example/a,b.crl
	GOCACHE=$BUILD/go-cache go run "$ROOT/tests/cli/verify.go" P-384 RSA ED25519
	java "$ROOT/tests/cli/Verify.java" P-384 RSA ED25519
}

@test "the extension holds the key, and serials are random" {
	make_family
	status 0 rk-inspect --json sub.pem
	[ "$(field .revocation_key_pem)" = "$(cat sub-rk.pub)" ]
	openssl asn1parse -in sub.pem | grep -A1 7372082.1 | grep -i "$(first_block sub-rk.pub | od -An -tx1 | tr -d ' \n')"
	serial=$(field .serial)
	[ ${#serial} -eq 32 ]
	[ "serial=$serial" != "$(openssl x509 -in root.pem -noout -serial)" ]
}

@test "a request's extensions are dropped and listed, unless allowed" {
	make_root root
	request -addext subjectAltName=DNS:ca.example -addext basicConstraints=CA:FALSE -addext extendedKeyUsage=codeSigning
	status 1 issue --copy-extension basicConstraints
	status 2 issue --copy-extension nameConstraints
	status 0 issue --json --copy-extension subjectAltName
	[ "$(field '.dropped | join(" ")')" = "basicConstraints extendedKeyUsage" ]
	status 0 openssl x509 -in new.pem -noout -text
	says CA:TRUE DNS:ca.example
	never_says "Code Signing"
}

@test "a request with a bad signature or a weak key is refused" {
	make_root root
	request -outform DER
	LC_ALL=C sed -i s/new/old/ new.csr
	status 1 issue
	says signature
	openssl genrsa -out new.key 1024
	request
	status 1 issue
	says "too weak"
	file_key new P-224
	request
	status 1 issue
	[ ! -e new.pem ]
}

@test "the revocation key must be a key of its own, and of a suitable type" {
	make_root root
	request
	file_key big RSA
	for clash in "new:subject's own key" "root:issuer's key" "root-rk:issuer's revocation key" "big:not RSA"; do
		RK=${clash%%:*} status 1 issue
		says "${clash#*:}"
	done
	openssl pkey -pubin -in new.pub -ec_conv_form compressed -out squeezed.pub
	RK=squeezed status 1 issue
	status 1 cert-issue-with-rk --yes --reissue root.pem --key root.key --rk root-rk.pub --out x
	says "old certificate's"
	cp root-rk.key new.key
	request
	status 1 issue
	says "one job"
}

@test "the issuer must be able to issue this, and outlive it" {
	make_root root --path-len 1 --eku serverAuth
	make_sub sub root
	make_leaf leaf sub
	request
	DAYS=30000 status 1 issue
	says outlive
	status 1 issue --path-len 1
	status 1 issue --eku codeSigning
	ISSUER=sub status 1 issue
	says "path length"
	ISSUER=leaf status 1 issue
	says "not a CA"
	status 1 cert-issue-with-rk --yes --csr new.csr --issuer root.pem --key sub.key --rk new-rk.pub --days 1 --out x
	says "does not match"
	for bad in '--eku=nonsense' '--eku=HMAC' '--permit=example.com' '--permit=DNS:' '--permit=URI:https://a.example' '--permit=IP:10.0.0.0/33' '--crl-url=ca.example' '--policy=x' '--path-len=-1'; do
		status 2 issue "$bad"
	done
	status 0 issue
}

@test "a name constraint that a client could not parse is refused, and a directory name is not" {
	make_root root
	request
	for bad in IP:10.0.0.0/255.0.255.0 IP:::/ffff:0:ffff:: DNS:example.com. DNS:a..example DNS:. "DNS:$(printf 'a%.0s' {1..64})" \
		email:@example.com email:a..b@example.com email:a@.example.com email:a@b@c email:a@ URI:192.0.2.1 dirName:O=x; do
		status 2 issue --permit "$bad"
		status 2 issue --exclude "$bad"
	done
	issue --permit IP:10.0.0.0/255.128.0.0 --permit email:a.b+c@example.com --permit URI:.example.com \
		--permit 'dirName:/O=Société Test' --exclude DNS:
	status 0 openssl x509 -in new.pem -noout -text
	says 255.128.0.0 email:a.b+c@example.com "DirName:O = Soci"
}

@test "a reissued CA keeps its name bytes and extensions, and its leaves still chain" {
	for mask in nombstr MASK:0x800 MASK:0x4 utf8only; do
		rm -f ./*.pem
		printf '[req]\ndistinguished_name=dn\nstring_mask=%s\n[dn]\n' "$mask" >mask.cnf
		file_key old
		file_key rk ED25519
		openssl req -x509 -config mask.cnf -utf8 -key old.key -subj '/O=Société/CN=Old CA' -days 20000 -out old.pem \
			-addext basicConstraints=critical,CA:TRUE,pathlen:3 -addext subjectKeyIdentifier=01:02:03 \
			-addext keyUsage=critical,keyCertSign -addext 1.2.3.4=ASN1:UTF8:kept
		make_leaf leaf old
		status 0 cert-issue-with-rk --yes --reissue old.pem --key old.key --rk rk.pub --out root.pem
		says "nothing needs to be retired"
		openssl verify -x509_strict -CAfile root.pem leaf.pem
		cp old.key root.key
		make_sub sub root
		name() { openssl x509 -in "$1.pem" -noout "-$2" -nameopt dump_all,dump_der | cut -d= -f2-; }
		[ "$(name root subject)" = "$(name old subject)" ]
		[ "$(name sub issuer)" = "$(name old subject)" ]
		status 0 openssl x509 -in root.pem -noout -text
		says pathlen:3 01:02:03 kept
		[ "$(openssl x509 -in root.pem -noout -dates)" = "$(openssl x509 -in old.pem -noout -dates)" ]
	done
}

@test "a sub-CA is reissued by its issuer, and only the new key revokes it" {
	make_family
	file_key fresh P-256
	status 2 cert-issue-with-rk --yes --reissue sub.pem --key sub.key --rk fresh.pub --out new.pem
	status 0 cert-issue-with-rk --yes --reissue sub.pem --issuer root.pem --key root.key --rk fresh.pub --out new.pem
	openssl verify -CAfile root.pem -untrusted new.pem leaf.pem
	make_sub narrow root --permit DNS:a.example
	status 0 cert-issue-with-rk --dry-run --reissue narrow.pem --issuer root.pem --key root.key --rk fresh.pub --exclude DNS: --out x
	says "nameConstraints is replaced; it was Permitted: DNS:a.example"
	status 1 rk-revoke --yes --cert new.pem --key sub-rk.key --from now --out x
	status 0 rk-revoke --yes --cert new.pem --key fresh.key --from now --out x
}

@test "a version 1 root is brought up to RFC 5280, and told so" {
	file_key old RSA
	file_key rk ED25519
	openssl req -new -key old.key -subj /CN=Ancient | openssl x509 -req -key old.key -sha1 -set_serial 0 -days 99 -out old.pem
	status 0 cert-issue-with-rk --yes --reissue old.pem --key old.key --rk rk.pub --out new.pem
	says "keyUsage is added"
	openssl verify -x509_strict -check_ss_sig -CAfile new.pem new.pem
}

@test "a reissue warns of leaves that name the old serial, and rk-inspect agrees with OpenSSL" {
	export EASYRSA_BATCH=1 EASYRSA_ALGO=ec
	for command in init-pki 'build-ca nopass' 'build-server-full site nopass'; do
		# shellcheck disable=SC2086 # a command and its arguments
		/usr/share/easy-rsa/easyrsa $command
	done
	file_key rk ED25519
	status 0 cert-issue-with-rk --yes --reissue pki/ca.crt --key pki/private/ca.key --rk rk.pub --out new.pem
	says "OLD SERIAL" "only log the new one"
	status 2 openssl verify -CAfile new.pem pki/issued/site.crt
	status 1 rk-inspect --chain new.pem pki/issued/site.crt
	says "by serial"
	never_says verified
	rk-inspect --chain <(cat new.pem pki/ca.crt) pki/issued/site.crt
	rk-inspect new.pem
}

@test "a reissue tells what is left of the old issuer, or of the old date" {
	make_root root
	make_root other
	make_sub sub root --crl-url http://old.example/crl --ocsp-url http://old.example/ocsp
	file_key rk ED25519
	cross=(cert-issue-with-rk --dry-run --reissue sub.pem --issuer other.pem --key other.key --rk rk.pub --out x)
	status 0 "${cross[@]}"
	says "Give --crl-url" "Give --ocsp-url"
	status 0 "${cross[@]}" --crl-url http://new.example/crl --issuer-url http://new.example/cer
	never_says OLD
	status 0 cert-issue-with-rk --dry-run --reissue root.pem --key root.key --rk rk.pub --out x
	says 7.1.2.1.1 "--not-before now"
	status 0 cert-issue-with-rk --dry-run --json --reissue root.pem --key root.key --rk rk.pub --not-before now --days 9132 --out x
	never_says 7.1.2.1.1
	[ "$(field '.not_after - .not_before + 1')" -eq $((9132 * 86400)) ]
}
