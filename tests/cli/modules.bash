# Starts real PKCS#11 modules in the test's folder. Each start_ function sets TOKEN_URI and QUERY, and
# RUN, which goes before every command.
# shellcheck disable=SC2034 # for the tests

RUN=()
QUERY=

# module_path NAME: where Debian keeps that file.
module_path() {
	find /usr/lib/*/pkcs11/"$1" /usr/lib/*/"$1" 2>/dev/null | head -n 1 | grep .
}

in_background() {
	"$@" >>daemons.log 2>&1 3>&- &
	echo $! >>daemons.pid
}

stop_daemons() {
	[ ! -e daemons.pid ] || xargs kill <daemons.pid 2>/dev/null || true
}

# wait_for COMMAND...
wait_for() {
	for _ in {1..200}; do
		"$@" >/dev/null 2>&1 && return
		sleep 0.1
	done
	"$@"
}

need_namespaces() {
	if [ "$(id -u)" -ne 0 ] || ! unshare -m -i mount -t tmpfs none /dev/shm; then
		skip "needs root, for a private mount namespace"
	fi
}

# p11-kit reads no files of root's own, so these take the place of the system's.
use_p11_kit_folder() {
	need_namespaces
	mkdir -p modules
	# shellcheck disable=SC2016 # for the inner shell
	RUN=(unshare -m sh -ec 'mount --bind "$0" /usr/share/p11-kit/modules; exec "$@"' "$PWD/modules")
}

start_softhsm() {
	new_token
	TOKEN_URI=pkcs11:token=vault
}

start_p11_kit_proxy() {
	start_softhsm
	PKCS11_MODULE_PATH=$(module_path p11-kit-proxy.so)
	use_p11_kit_folder
	echo "module: $SOFTHSM" >modules/softhsm2.module
}

start_p11_kit_server() {
	start_softhsm
	in_background p11-kit server -f -n "$PWD/socket" --provider "$SOFTHSM" "$TOKEN_URI"
	wait_for test -S socket
	export P11_KIT_SERVER_ADDRESS=unix:path=$PWD/socket
	PKCS11_MODULE_PATH=$(module_path p11-kit-client.so)
}

start_nss() {
	use_p11_kit_folder
	mkdir db
	certutil -N -d sql:db -f pin
	printf 'module: %s\nx-init-reserved: configDir=sql:%s/db\n' "$(module_path libsoftokn3.so)" "$PWD" >modules/nss.module
	TOKEN_URI=pkcs11:token=NSS%20Certificate%20DB
	QUERY='&module-name=nss'
}

# tpm2_ptool runs out of object slots without the resource manager, which needs a bus.
start_tpm() {
	mkdir tpm store
	export DBUS_SESSION_BUS_ADDRESS=unix:path=$PWD/bus TPM2_PKCS11_STORE=$PWD/store TPM2_PKCS11_BACKEND=esysdb \
		TPM2TOOLS_TCTI=tabrmd:bus_type=session TPM2_PKCS11_TCTI=tabrmd:bus_type=session \
		TSS2_LOG=all+none TPM2_PKCS11_LOG_LEVEL=0
	in_background swtpm socket --tpm2 --tpmstate dir=tpm --flags not-need-init,startup-clear \
		--server "type=unixio,path=$PWD/swtpm" --ctrl "type=unixio,path=$PWD/swtpm.ctrl"
	in_background dbus-daemon --session --nofork --address="$DBUS_SESSION_BUS_ADDRESS"
	wait_for test -S bus -a -S swtpm.ctrl
	in_background tpm2-abrmd --session --allow-root --tcti="swtpm:path=$PWD/swtpm"
	wait_for tpm2_getrandom 1
	tpm2_ptool init
	tpm2_ptool addtoken --pid 1 --label vault --userpin "$PIN" --sopin so-pin
	PKCS11_MODULE_PATH=$(module_path libtpm2_pkcs11.so)
	TOKEN_URI=pkcs11:token=vault
}

# Its paths are compiled in, so its daemon gets namespaces of its own.
start_opencryptoki() {
	need_namespaces
	install -d -g pkcs11 -m 770 lib lib/swtok lib/swtok/TOK_OBJ etc
	printf 'version opencryptoki-3.1\nslot 3\n{\nstdll = libpkcs11_sw.so\n}\n' >etc/opencryptoki.conf
	unshare -m -i sh -ec '
		mount --bind lib /var/lib/opencryptoki
		mount --bind etc /etc/opencryptoki
		mount -t tmpfs none /run
		mount -t tmpfs none /dev/shm
		install -d -g pkcs11 -m 770 /run/lock/opencryptoki /run/lock/opencryptoki/swtok
		pkcsslotd
		timeout 20 sh -c "until test -s /run/pkcsslotd.pid; do sleep 0.1; done"
		cat /run/pkcsslotd.pid >daemons.pid' 3>&-
	RUN=(nsenter -m -i -t "$(cat daemons.pid)" --wd=.)
	PKCS11_MODULE_PATH=$(module_path libopencryptoki.so)
	local tool=("${RUN[@]}" pkcs11-tool --module "$PKCS11_MODULE_PATH" --slot 3)
	wait_for "${tool[@]}" --init-token --label vault --so-pin 87654321
	"${tool[@]}" --init-pin --login --so-pin 87654321 --pin 12345678
	"${tool[@]}" --change-pin --pin 12345678 --new-pin "$PIN"
	TOKEN_URI=pkcs11:token=vault
}
