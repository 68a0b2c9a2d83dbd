#!/usr/bin/env bats
# Files as people bring them. An Ed25519 signature is the same each time, so results are compared whole.
load common

setup() {
	enter "$BATS_TEST_TMPDIR"
	file_key leaf ED25519
	make_family
	sk-revoke-leaf --yes --cert leaf.chain --key leaf.key --out clean.rev >/dev/null
	echo sesame >pass
}

# revoke CERT KEY [OPTION...]
revoke() {
	rm -f out.rev
	sk-revoke-leaf --yes --cert "$1" --key "$2" --out out.rev "${@:3}"
}

same() {
	revoke "$@" >/dev/null
	cmp out.rev clean.rev
}

# mangle FORM: a PEM file, as someone saved it.
mangle() {
	case $1 in
	bom) printf '\xef\xbb\xbf' && cat ;;
	utf16) sed 's/$/\r/' | iconv -t UTF-16 ;;
	utf16be) iconv -t UTF-16BE ;;
	crlf) sed 's/$/\r/' ;;
	indented) sed 's/^/ \t /; s/$/  /' ;;
	rewrapped) sed '/^-----\|:/! s/.\{17\}/&\n/g' ;;
	flat) tr '\n' ' ' ;;
	unended) head -c -1 ;;
	wordy) printf '0 s:CN = Dear Zoë,\n\n' && sed 's/^-----END.*/&\nRegards: -- me/' ;;
	esac
}

@test "PEM in every wrapping, for every kind of input" {
	for form in bom utf16 utf16be crlf indented rewrapped flat unended wordy; do
		for file in leaf.chain leaf.key sub.csr sub-rk.pub root.pem root.key clean.rev; do
			mangle "$form" <"$file" >"m-$file"
		done
		same m-leaf.chain m-leaf.key
		cert-issue-with-rk --dry-run --csr m-sub.csr --issuer m-root.pem --key m-root.key --rk m-sub-rk.pub --days 1 --out x
		rk-inspect m-clean.rev
	done
}

@test "DER, bare base64, PKCS#7 and other labels are known by content" {
	first_block leaf.pem >cert.txt
	first_block leaf.key >key.pem
	base64 cert.txt >cert.der
	base64 -w0 key.pem >key.crt
	same cert.txt key.pem --chain sub.pem
	same cert.der key.crt --chain sub.pem
	openssl crl2pkcs7 -nocrl -certfile leaf.chain -out p7
	openssl pkcs7 -in p7 -outform DER -out p7.der
	same p7 leaf.key
	same p7.der leaf.key
	openssl x509 -in sub.pem -trustout -addtrust serverAuth -out trusted
	same leaf.pem leaf.key --chain trusted
	first_block sub.pem | cat cert.txt - >two.der
	same two.der <(cat leaf.key)
	sed 's/CERTIFICATE REQUEST/NEW &/' sub.csr >new.csr
	cert-issue-with-rk --dry-run --csr new.csr --issuer root.pem --key root.key --rk sub-rk.pub --days 1 --out x
}

@test "chains in any order, with duplicates, strangers and the key among them" {
	make_root stranger
	make_leaf other sub
	openssl ecparam -name prime256v1 | cat - stranger.pem sub.pem leaf.key leaf.pem sub.pem other.pem leaf.pem >heap
	same heap heap
	status 3 revoke heap sub.key
	says leaf.example other.example
	cat root.pem stranger.pem leaf.pem sub.pem >heap
	status 0 revoke heap root.key --json
	[ "$(field .site)" = leaf.example ]
	status 0 rk-revoke --dry-run --json --cert heap --key sub-rk.key --from now --out x
	[ "$(field .subject)" = "O=Test, CN=sub" ]
	status 3 rk-revoke --dry-run --cert heap --key other.key --vendor --from now --out x
	make_sub second root
	cat second.pem >>heap
	status 3 rk-revoke --dry-run --cert heap --key root.key --from now --out x
	says CN=sub CN=second
}

@test "a block that is damaged or in another encoding is never passed over" {
	sed '1s/^-//' cas.pem >pasted
	status 3 rk-revoke --dry-run --cert pasted --key root-rk.key --from now --out x
	sed 1d clean.rev >headless
	status 3 rk-inspect headless
	iconv -t UTF-16LE sub.pem | cat leaf.pem - >appended
	status 3 revoke appended leaf.key
}

@test "a CA cannot block its revocation with a malformed revocation key" {
	openssl req -x509 -key leaf.key -subj /CN=odd -CA root.pem -CAkey root.key -out odd.pem \
		-addext 1.2.840.113556.1.8000.2554.55425.31510.52064.17666.38089.5767799.7372082.1=DER:0500
	rk-revoke --yes --cert odd.pem --chain root.pem --key root.key --from now --out odd.rev
	status 0 rk-inspect odd.rev
	status 0 rk-inspect odd.pem
	says unusable
}

@test "an impostor with the issuer's name gives no authority" {
	mkdir impostor
	(cd impostor && make_root root && make_sub sub root)
	status 1 revoke leaf.pem impostor/sub.key --chain impostor/sub.pem
}

@test "keys in every format, and 'wrong passphrase' only when it is" {
	echo wrong >bad
	printf 'sesame\r\n' | iconv -t UTF-16 >windows
	for type in RSA P-384; do
		file_key k "$type"
		make_leaf k sub
		openssl pkey -in k.key -traditional -out plain
		openssl pkey -in k.key -outform DER -out plain.der
		revoke k.pem plain
		revoke k.pem plain.der
		openssl pkey -in k.key -traditional -aes256 -passout file:pass -out enc1
		openssl pkey -in k.key -traditional -des3 -passout file:pass | mangle indented | mangle crlf >enc2
		openssl pkcs8 -topk8 -in k.key -passout file:pass -out enc3
		openssl pkcs8 -topk8 -in k.key -passout file:pass -scrypt -outform DER -out enc4
		openssl pkcs8 -topk8 -in k.key -passout file:pass -v1 PBE-MD5-DES -provider legacy -provider default -out enc5
		openssl pkcs12 -export -in k.chain -inkey k.key -passout file:pass -out enc6
		openssl pkcs12 -export -legacy -in k.chain -inkey k.key -passout file:pass -out enc7
		for key in enc?; do
			revoke k.pem "$key" --pass-file windows
			status 3 revoke k.pem "$key" --pass-file bad
			says "wrong passphrase"
			status 2 revoke k.pem "$key"
		done
		openssl pkcs12 -export -legacy -in k.chain -inkey k.key -passout pass: -out empty
		revoke empty empty
	done
	sed -i s/AES-256-CBC/ROT-13/ enc1
	sed -i 3d enc3
	truncate -s -50 enc6
	for key in enc1 enc3 enc6; do
		status 3 revoke k.pem "$key" --pass-file pass
		never_says "wrong passphrase"
	done
}

@test "files from certtool and keytool" {
	certtool --generate-privkey --key-type rsa --pkcs8 --password sesame --outfile gnu.key 2>/dev/null
	printf 'cn = GnuTLS CA\nca\ncert_signing_key\nexpiration_days = 9\n' >template
	GNUTLS_PIN=sesame certtool --generate-request --load-privkey gnu.key --template template --outfile gnu.csr
	cert-issue-with-rk --yes --csr gnu.csr --issuer root.pem --key root.key --rk sub-rk.pub --days 1 --out gnu.pem
	GNUTLS_PIN=sesame certtool --generate-certificate --load-privkey leaf.key --load-ca-certificate gnu.pem \
		--load-ca-privkey gnu.key --template template --outfile below.pem
	rk-revoke --yes --cert below.pem --chain gnu.pem --key gnu.key --pass-file pass --from now --out gnu.rev
	certtool --to-p12 --load-certificate leaf.chain --load-privkey leaf.key --p12-name leaf --password sesame --outfile gnu.p12
	same gnu.p12 gnu.p12 --pass-file pass

	keytool -genkeypair -keyalg EC -alias j -dname CN=java.example -keystore java.p12 -storepass sesame
	keytool -certreq -alias j -keystore java.p12 -storepass sesame -file java.csr
	keytool -genkeypair -keyalg EC -dname CN=x -storetype JKS -keystore java.jks -storepass sesame -keypass sesame
	revoke java.p12 java.p12 --pass-file pass
	cert-issue-with-rk --dry-run --csr java.csr --issuer root.pem --key root.key --rk sub-rk.pub --days 1 --out x
	keytool -genkeypair -keyalg EC -alias k -dname CN=second.example -keystore java.p12 -storepass sesame
	status 3 revoke java.p12 java.p12 --pass-file pass
	status 3 revoke leaf.pem java.jks
	says JKS
}

@test "the wrong kind of file is named, with what was needed" {
	status 3 revoke leaf.pem leaf.pub
	says "leaf.pub: holds a public key, but a private key is needed"
	status 3 revoke sub.csr leaf.key
	says "holds a certificate request, but a certificate is needed"
	status 3 revoke leaf.key leaf.key
	never_says "$(sed -n 2p leaf.key)"
	cat leaf.key sub.key >two
	status 3 revoke leaf.pem two
	sed '3s/^./*/' leaf.chain >damaged
	status 3 revoke damaged leaf.key
	says damaged
	: >empty
	for file in empty missing . pass; do
		status 3 revoke "$file" leaf.key
		says "$file:"
	done
}

@test "oversized input is refused without being read whole" {
	truncate -s 200G huge
	truncate -s 2G large
	for file in huge /dev/zero; do
		status 3 revoke "$file" leaf.key
		says "too large"
		status 3 revoke leaf.pem "$file"
		status 3 rk-drill --cert root.pem "$file"
	done
	status 3 rk-inspect large
	status 3 sk-revoke-leaf --yes --batch large --key sub.key --out x
}

@test "names stay text" {
	cert-issue-with-rk --yes --self-signed --subject $'/O=Zoë 東京 <b>/CN=a\e[2J\xe2\x80\xaeb\nc' --key root.key --rk sub-rk.pub --days 1 --out odd.pem >plan
	status 0 rk-inspect odd.pem
	says "Zoë 東京 <b>" 'a\x1b[2J\u202eb\x0ac'
	grep -F 'a\x1b[2J\u202eb\x0ac' plan
	status 3 rk-inspect $'no\e[2Jfile'
	never_says $'\e'
}

@test "every root in Debian's ca-certificates is shown and revocable" {
	file_key vendor ED25519
	for root in /usr/share/ca-certificates/mozilla/*.crt; do
		rk-inspect --json "$root" >>shown
		rk-revoke --yes --cert "$root" --key vendor.key --vendor --from 2015-01-01T00:00:00Z --out "$((++n)).root" >/dev/null
	done
	cat ./*.root >all
	[ "$n" -gt 100 ]
	[ "$(jq -r .signature shown | grep -cx verified)" -eq "$n" ]
	[ "$(rk-inspect --json --vendor-key vendor.pub all | grep -c '"valid":true')" -eq "$n" ]
}

@test "public chains are ordered and revocable, and a precertificate is refused" {
	need_vectors
	file_key vendor
	for chain in "$VECTORS"/chains/*/; do
		cat "$chain"/{root,leaf,intermediate}.pem >mixed
		revoke mixed vendor.key --vendor
		sed '1,/END PKISN/d' out.rev | cmp - <(cat "$chain"/{leaf,intermediate,root}.pem)
	done
	status 1 revoke "$VECTORS/chains/precertificate.pem" vendor.key --vendor
	says precertificate
}
