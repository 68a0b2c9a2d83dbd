# A history with every kind of revocation, for 0.2's programs to store. Load it after released.bash.
# shellcheck disable=SC2034,SC2154 # variables pass between bats, this file and the tests

SCRIPTS=(verdicts)
ROOTS=roots.pem

# The verdict on each NAME.chain at the end of the history.
VERDICTS=(
	# sub, which the root "stranger" has cross-signed, is stolen, and cured with a list of spared ids.
	leaf=valid leaf-cross=valid
	deep=valid                      # below a CA that is below sub
	late=valid                      # logged after the cut-off, and spared
	robbed=valid                    # revoked by the thief
	gone=revoked gone-cross=revoked # revoked after the cut-off, and that revocation is spared
	forged=issuer_distrusted forged-cross=issuer_distrusted
	# retired has retired itself between these two.
	before=valid after=issuer_distrusted
	# A thief has used the revocation key of seized, and the vendor has overruled him.
	saved=valid lost=issuer_distrusted
	# Below other, leaves are revoked by the owner, the CA, and the vendor's first and second key.
	plain=valid owned=revoked dropped=revoked banned=revoked barred=revoked
)
CHAINS=("${VERDICTS[@]%=*}")

make_certificates() {
	make_log
	make_root stranger
	reissue cross sub stranger
	cat root.pem stranger.pem >roots.pem
	pkisn-log add-roots --dir log --roots stranger.pem
	for name in retired seized other; do make_sub $name root; done
	make_sub child sub
	# One key serves the leaves, to save time.
	for name in deep late robbed gone forged unlogged before after saved lost plain dropped banned barred stray; do
		cp leaf.key $name.key
	done
	make_leaves sub late robbed gone forged unlogged
	through cross leaf gone forged
	make_leaf deep child
	cat sub.pem >>deep.chain
	make_leaves retired before after
	make_leaves seized saved lost
	make_leaves other plain owned dropped banned barred stray
	revoke_leaf robbed sub
	revoke_leaf gone sub
	revoke_leaf owned owned
	revoke_leaf dropped other
	revoke_leaf banned vendor --vendor
	records {leaf,child,late,robbed,gone,unlogged,before,saved,plain,owned,dropped,banned,barred}.pem {gone,dropped}.rev
}

# It leaves the log running. The records of "other" lack stray: that theft is not cured.
store_history() {
	local theft
	make_certificates
	start_log
	eventually is_accepted stranger
	submit {leaf,deep,robbed,gone,before,saved,plain,dropped}.chain
	submit --wait {leaf,gone}-cross.chain
	theft=$(submit --json forged.chain | jq .registered | tee theft)
	submit --wait {forged-cross,late,after,lost,stray}.chain {robbed,gone,owned,dropped,banned}.rev

	find_cutoff sub --spare
	sign_cutoff sub
	revoke_ca retired retired-rk "$theft" --reason cessationOfOperation
	revoke_ca seized seized-rk 0 --reason cACompromise
	revoke_ca seized vendor "$theft" --vendor --reason cACompromise --overrule
	submit --wait sub.rev retired-rk.rev seized-rk.rev

	mv vendor.key first-vendor.key
	mv vendor.pub first-vendor.pub
	file_key vendor ED25519
	rk-replace-vendor --yes --key first-vendor.key --new-key vendor.key --out replacement
	revoke_leaf barred vendor --vendor
	submit --wait --receipt-dir receipts vendor.rev replacement
	submit --wait --receipt-dir receipts barred.rev
}

# each_chain FUNCTION: it is given each chain's name, and may refuse the chain.
each_chain() {
	local name
	for name in "${CHAINS[@]}"; do "$1" "$name" || [ $? -eq 1 ] || return; done
}

# The JSON in $output has the codes of VERDICTS, in order.
has_verdicts() {
	diff <(printf '%s\n' "${VERDICTS[@]#*=}") <(field '.code // empty')
}

# start_frozen FUNCTION...: the log that it starts makes no update, because it does not believe a
# clock that is 40 days ahead. So its answers can be compared byte for byte.
start_frozen() {
	echo $((40 * 86400)) >clock
	"$@" env FAULT_CLOCK="$PWD/clock" LD_PRELOAD="$BUILD/tests/faults.so"
}

# ids FILE...: of revocations and certificates.
ids() {
	local file
	for file in "$@"; do rk-inspect --json --vendor-key first-vendor.pub "$file"; done | jq -r '.revocation_id // .id'
}

# ask_routes LIST: the answers to the routes in that file.
ask_routes() {
	sed "s|.*|url = $URL/v1/&|" "$1" | curl -sSf --fail-early --noproxy '*' --config -
}

# fetch_answers FOLDER: each chain's staple, and what the routes give in binary.
fetch_answers() {
	local name
	mkdir "$1"
	for name in "${CHAINS[@]}"; do pkisn-staple "${LOG[@]}" --cert "$name.chain" --out "$1/$name.staple" >/dev/null; done
	ask_routes binary.routes >"$1/binary"
}

# What the stopped log says of the history, in the folder "answers" and in answers.json.
store_answers() {
	start_frozen start_log
	printf '%s\n' head roots "delta?from=0&to=$(log_size)"{,'&whole_cas=1'} >binary.routes
	{
		printf '%s\n' "root?time=$(<theft)" 'inclusion?index=7' 'consistency?old=9'
		# A replacement's id is the hash of its signed fields, which have 110 bytes with Ed25519 keys.
		echo "replacement?id=$(first_block replacement | head -c 110 | sha256sum | cut -c1-64)"
		ids {sub,retired-rk,seized-rk,vendor,robbed,gone,banned}.rev | sed 's/^/effect?revocation=/'
		ids {root,sub,cross,child}.pem | sed 's/^/home?certificate=/'
	} >json.routes
	fetch_answers answers
	ask_routes json.routes >answers.json
	stop log
}

stored_or_asked() {
	if [ "$WHO" = released ]; then cat answers.json; else ask_routes json.routes; fi
}

# The frozen log at $URL says what store_answers has stored.
gives_stored_answers() {
	rm -rf again
	fetch_answers again
	diff -r answers again
	same_json stored_or_asked
}
