# Monitors as witnesses, and a policy that names them. Load it after online.bash.
# shellcheck disable=SC2034,SC2154 # variables pass between bats, this file and the tests

# start_witness NAME [OPTION...]: it follows the log that LOG names, and keeps its port.
start_witness() {
	[ -e "$1.key" ] || file_key "$1" ED25519
	[ -e "$1.at" ] || free_port >"$1.at"
	background "$1" pkisn-monitor "${LOG[@]}" --retry 0 --vendor-key vendor.pub --dir "$1" --witness-key "$1.key" \
		--witness-name "$1.example" --listen "127.0.0.1:$(cat "$1.at")" "${@:2}"
	url_of "$1" >/dev/null
}

# write_policy THRESHOLD NAME...: the log reads it through its configuration.
write_policy() {
	local name
	{
		echo "log $(cat log/log.vkey)"
		for name in "${@:2}"; do echo "witness $name $(cat "$name/witness.vkey") http://127.0.0.1:$(cat "$name.at")"; done
		printf 'group enough %s\nquorum enough\n' "$*"
	} >policy
	printf '[pkisn-log]\nwitness-policy = policy\n' >pkisn.conf
	export PKISN_CONFIG=$PWD/pkisn.conf
}

# witnessed NAME CODE: with a fresh staple that has a quorum, a client with the policy says this.
witnessed() {
	staple "$1" --witness-policy policy --retry 60 >/dev/null
	judged "$2" --witness-policy policy --name "$1.example" --cert "$1.chain" --staple "$1.staple"
}
