#!/usr/bin/env bats
# Each limit that the manual states. tests/bench/inputs times them.
load common
load online
load limits

MIB=$((1 << 20))

revoke() {
	rm -f out
	sk-revoke-leaf --yes --key "${KEY:-sub.key}" --out out "$@"
}

# filled FILE BYTES: with comments after it, as "full", and with one byte more, as "over".
filled() {
	prose "$2" | cat "$1" - >over
	truncate -s $(($2 + 1)) over
	head -c "$2" over >full
}

@test "a file has 16 MiB and 1,000 certificates, and a certificate 65,000 bytes" {
	make_family
	filled leaf.chain $((16 * MIB))
	status 0 revoke --cert full
	status 3 revoke --cert over
	says "too large"
	forge cas root.pem root.key ca 998 | cat - leaf.chain >many
	status 0 revoke --cert many
	cat root.pem >>many
	status 3 revoke --cert many
	says "more than 1000 certificates"
	forge leaves sub.pem sub.key site 1 64500 >large
	status 0 revoke --cert large --chain cas.pem
	forge leaves sub.pem sub.key site 1 64700 >large
	status 3 revoke --cert large --chain cas.pem
	says "larger than 65000"
}

@test "31 certificates stand above one, and a path has 10" {
	make_log
	start_log
	ladder 31
	for count in 10 11 32 33; do path_of $count >$count.chain; done
	KEY=root.key status 0 revoke --cert 32.chain
	KEY=root.key status 3 revoke --cert 33.chain
	says "more than 31"
	status 0 submit 10.chain
	status 1 submit 11.chain
	says "at most 10 certificates"
}

@test "a batch has 1,000,000 leaves, which are counted before any is checked" {
	make_family
	make_root other
	mkdir batch
	repeated 1000 leaf.pem >batch/first
	for i in {1..999}; do ln batch/first "batch/more$i"; done
	cp other.pem batch/root
	KEY=other.key status 1 revoke --batch batch --chain cas.pem
	says batch/first
	cp leaf.pem batch/top
	KEY=other.key status 3 revoke --batch batch --chain cas.pem
	says "more than 1000000 leaves"
}

@test "a file has 1,000,000 revocations, which are counted before any is shown or sent" {
	sed '/^-----END/q' "$GOLDEN/leaf.rev" >one
	repeated 1000001 one >many
	status 3 bash -o pipefail -c 'rk-inspect many 2>&1 | head -n 5'
	says "more than 1000000 revocations"
	make_log
	start_log
	status 3 bash -o pipefail -c 'pkisn-submit "$@" many 2>&1 | head -n 5' - "${LOG[@]}"
	says "more than 1000000 revocations"
}

@test "a batch has 16 GiB in a file, and folders nest 8 deep" {
	make_family
	truncate -s $((16384 * MIB + 1)) huge
	status 3 revoke --batch huge
	says "limit is 17179869184"
	mkdir -p 1/2/3/4/5/6/7/8
	cp leaf.pem 1/2/3/4/5/6/7/8
	status 0 revoke --batch 1 --chain cas.pem
	mkdir 1/2/3/4/5/6/7/8/9
	status 3 revoke --batch 1 --chain cas.pem
	says "more than 8 deep"
}

@test "a cut-off spares 1,000,000 ids" {
	for pair in 1000000:"holds only 0" 1000001:"cut-off is damaged"; do
		cutoff_sparing "${pair%:*}" >cutoff
		status 3 rk-revoke --yes --cert "$GOLDEN/rules-2/sub.pem" --key "$GOLDEN/rules-2/sub-rk.key" --cutoff cutoff --out out
		says "${pair#*:}"
	done
}

@test "a passphrase has 1,024 bytes, a configuration 1 MiB and a transcript 8 MiB" {
	make_family
	printf '%01024d\n' 0 >pass
	openssl pkey -in sub.key -aes256 -passout "pass:$(cat pass)" -out locked.key
	KEY=locked.key status 0 revoke --cert leaf.chain --pass-file pass
	printf '%01025d\n' 0 >pass
	KEY=locked.key status 3 revoke --cert leaf.chain --pass-file pass
	says "longer than 1024"
	filled /dev/null $MIB
	status 0 revoke --cert leaf.chain --config full
	status 3 revoke --cert leaf.chain --config over
	says "too large"
	transcript_of 20000 >over
	head -n 17000 over >full
	status 0 revoke --cert leaf.chain --transcript full
	status 3 revoke --cert leaf.chain --transcript over
	says "limit is 8388608"
	[ ! -e out ]
}

@test "a backup has 64 shares" {
	new_token
	status 2 keygen key --backup 2/65 --backup-dir shares
	status 0 keygen key --backup 2/64 --backup-dir shares
	status 0 rk-drill --public-key key.pub shares/share-*
	status 2 rk-drill --public-key key.pub shares/share-* shares/share-1.txt
	says "at most 64"
}

@test "a policy has 128 names and 1 MiB, a TCRL 512 MiB, and a log 16 nodes" {
	make_log
	start_log
	submit --wait leaf.chain
	policy_of 128 >policy
	filled policy $MIB
	verdict leaf valid --witness-policy full
	status 3 client --name leaf.example --cert leaf.chain --witness-policy over
	says "too large"
	policy_of 129 >policy
	status 3 client --name leaf.example --cert leaf.chain --witness-policy policy
	says "more than 128"
	truncate -s $((512 * MIB + 1)) huge
	status 3 client --name leaf.example --cert leaf.chain --tcrl huge
	says "limit is 536870912"
	mapfile -t nodes < <(printf -- "--log=$URL%.0s\n" {1..15})
	status 0 submit "${nodes[@]}" leaf.chain
	status 2 submit "${nodes[@]}" --log "$URL" leaf.chain
	says 16
}

@test "a CA's records have 16 GiB in a file, 1 MiB in a cell, and nest 32 deep or in four archives" {
	cp -r "$GOLDEN/monitor" copy
	impact() { pkisn-impact --dir copy --ca "$GOLDEN/sub.pem" --known "$GOLDEN/leaf.pem" --known "$1"; }
	printf 'V\t200101000000Z\t\t7F%030d\tunknown\t/CN=x\n' {1..1000} >index.txt
	truncate -s $((16384 * MIB + 1)) index.txt
	ulimit -t 20
	status 3 impact index.txt
	says "too large"
	{ printf 'serial,status\n7F01020304050607080910,valid\n"' && prose $((2 * MIB)); } >rows.csv
	status 3 impact rows.csv
	says "a cell has more"
	printf '{"%d":' {1..33} >rows.json
	status 0 impact rows.json
	says "more than 32 deep"
	cp "$GOLDEN/leaf.pem" 0.tar
	for i in {1..5}; do tar cf "$i.tar" $((i - 1)).tar; done
	status 0 impact 4.tar
	never_says "archives deep"
	status 0 impact 5.tar
	says "more than 4 archives deep"
}
