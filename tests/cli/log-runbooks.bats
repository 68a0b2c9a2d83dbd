#!/usr/bin/env bats
# The runbooks for a log's operator, as they are written.
# shellcheck disable=SC2034 # the helpers read PORT and LOG
load common
load online
load postgres

setup() {
	enter "$BATS_TEST_TMPDIR"
	make_log
	PORT=$(free_port) OTHER=$(free_port)
	start_log
	printf 'log = %s\nlog-key = log/log.vkey\nvendor-key = vendor.pub\n' "$URL" >pkisn.conf
	export PKISN_CONFIG=$PWD/pkisn.conf
	submit --wait --receipt-dir receipts leaf.chain
	COPY=monitor monitor
}

# In this shell, so that the servers that it starts are stopped with the test.
follow_here() {
	commands_of "$1" | sed -E "s/:848[1-3]/:$OTHER/; s|^DATABASE=.*||; s/vendor.pub$/& --period 1/; s/2>&1 &/3>\&- &/" >steps
	touch second.err witness.err new-log.err
	# shellcheck source=/dev/null
	. ./steps >output
}

@test "backing up and restoring" {
	stop log
	follow_here log-backup
	grep "with all that it has promised" output
	start_log
	verdict leaf valid
}

@test "moving to PostgreSQL, and a further node" {
	start_postgres
	stop log
	follow_here log-nodes
	LOG=(--log "http://127.0.0.1:$OTHER" --log-key log/log.vkey)
	revoke_leaf leaf leaf
	submit --wait leaf.rev
	verdict leaf revoked
}

@test "a witness" {
	follow_here log-witness
	stop log
	echo "witness-policy = policy" >>pkisn.conf
	start_log
	verdict leaf valid
	stop witness
	await_update
	status 1 staple leaf --retry 1
}

@test "ending a log revives nothing" {
	make_sub stolen root
	for name in spared forged; do make_leaf $name stolen; done
	make_leaf other sub
	submit --wait spared.chain other.chain
	submit --wait forged.chain
	make_leaf late stolen
	submit --wait late.chain
	cat spared.pem late.pem >known.pem
	COPY=monitor monitor
	pkisn-impact --dir monitor --ca stolen.pem --known known.pem --spare --cutoff stolen.cutoff
	rk-revoke --yes --cert stolen.pem --chain root.pem --key stolen-rk.key --cutoff stolen.cutoff --out stolen.rev
	revoke_leaf leaf leaf
	submit --wait leaf.rev stolen.rev
	COPY=monitor monitor
	stop log
	mkdir issued
	cp leaf.pem other.pem issued
	cp sub.pem ca.pem
	follow_here log-end
	rm -r log
	ln -s new-log log
	LOG=(--log "http://127.0.0.1:$OTHER" --log-key log/log.vkey)
	verdict leaf revoked
	verdict other valid
	status 1 submit forged.chain
	submit late.chain
	verdict late valid
}
