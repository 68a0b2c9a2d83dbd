# Inputs of a chosen size, for the tests and the benchmark of limits. Load it after common.bash.

# repeated COUNT FILE
repeated() {
	head -n $(($1 * $(wc -l <"$2"))) < <(yes -- "$(cat "$2")")
}

# prose BYTES
prose() {
	head -c "$1" < <(yes "# Some words that are of no interest to any program.")
	echo
}

# ladder COUNT: the CAs ca1 to caCOUNT, each below the one before, and ca1 below root.
ladder() {
	local i above=root
	for ((i = 1; i <= $1; i++)); do
		openssl req -x509 -newkey ed25519 -nodes -keyout "ca$i.key" -subj "/CN=ca$i" -CA "$above.pem" -CAkey "$above.key" \
			-days 40 -addext basicConstraints=critical,CA:TRUE -out "ca$i.pem" 2>/dev/null
		above=ca$i
	done
}

# path_of COUNT: a path of so many certificates, from a new leaf up the ladder to the root.
path_of() {
	local i
	make_leaf "depth$1" "ca$(($1 - 2))" 2>/dev/null
	cat "depth$1.pem"
	for ((i = $1 - 2; i > 0; i--)); do cat "ca$i.pem"; done
	cat root.pem
}

# transcript_of COUNT: so many records, of about 450 bytes each.
transcript_of() {
	perl -MDigest::SHA=sha256_hex -e '
		my $head = "0" x 64;
		for my $n (1 .. shift) {
			my $line = qq({"pkisn_transcript":1,"record":$n,"previous":"$head","time":1797728830,) .
				qq("program":"rk-drill","version":"0.1.0","operator":"test",) .
				($n % 2 ? qq("event":"start") : qq("event":"done","run":) . ($n - 1)) .
				qq(,"details":{"arguments":[") . "x" x 130 . qq("]});
			$head = sha256_hex($line);
			print qq($line,"hash":"$head"}\n);
		}' "$1"
}

# policy_of COUNT: so many witnesses, and a quorum of none.
policy_of() {
	perl -MDigest::SHA=sha256,sha256_hex -MMIME::Base64 -e '
		for my $n (1 .. shift) {
			my $key = "\4" . sha256($n);
			printf "witness w$n w$n+%.8s+%s\n", sha256_hex("w$n\n$key"), encode_base64($key, "");
		}' "$1"
	echo "quorum none"
}

# cutoff_sparing COUNT: a cut-off file that names a list of so many ids, and lacks the list.
cutoff_sparing() {
	echo "-----BEGIN PKISN CUTOFF-----"
	first_block "$GOLDEN/rules-2/sub.cutoff" | perl -0777 -MDigest::SHA=sha256 -e '
		my $body = substr(<STDIN>, 0, -32);
		substr($body, 102, 4) = pack("N", shift);
		print $body, sha256($body);' "$1" | base64 -w 64
	echo "-----END PKISN CUTOFF-----"
}

# rows COUNT FORMAT: the format is given each number.
rows() {
	awk -v n="$1" -v format="$2" 'BEGIN { for (i = 1; i <= n; i++) printf format, i }'
}

# crl_of CA COUNT: writes "crl", in PEM.
crl_of() {
	rows "$2" 'R\t400101000000Z\t200101000000Z,superseded\t7F%030d\tunknown\t/CN=x\n' >revoked.txt
	printf '%s\n' '[ca]' default_ca=own '[own]' database=revoked.txt unique_subject=no default_md=sha256 >ca.cnf
	openssl ca -config ca.cnf -gencrl -crldays 9 -cert "$1.pem" -keyfile "$1.key" -out crl 2>/dev/null
}
