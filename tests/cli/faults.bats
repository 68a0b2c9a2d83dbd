#!/usr/bin/env bats
# Full, read-only and FAT media, and a kill at every step.
load common

# faulty KIND STEP COMMAND...: runs it with that fault on the media in $PWD/usb.
faulty() {
	rm -f struck
	FAULT_DIR=$PWD/usb FAULT_MARK=$PWD/struck FAULT_KIND=$1 FAULT_AT=$2 LD_PRELOAD=$BUILD/tests/faults.so "${@:3}"
}

# each_fault CHECK COMMAND...: tries each step in turn, from the same token, until none is left.
each_fault() {
	local kind step
	cp -r tokens pristine
	for kind in once full kill; do
		for ((step = 1; ; step++)); do
			rm -rf tokens usb
			cp -r pristine tokens
			mkdir usb
			run faulty "$kind" "$step" "${@:2}"
			[ -e struck ] || break
			echo "$kind at step $step: status $status: $(ls -A usb)"
			[[ $status == [05] || $kind == kill ]]
			[[ -z $(find usb -name '*.partial') || ($kind == kill && -n ${FAULT_FS:-}) ]]
			[ ! -s usb/log ] || rk-inspect usb/log >/dev/null
			"$1" "$kind"
		done
		[ "$status" -eq 0 ]
		[ "$step" -gt 6 ]
	done
}

signature_is_safe() {
	[ "$status" -ne 0 ] || [ -e usb/x ]
	revoke_root "$PWD/usb/again" >/dev/null
	if [ -e usb/x ]; then
		cmp usb/x usb/again
	else
		revoke_root "$PWD/usb/x" >/dev/null
		[ -z "$(find usb -name '*.partial')" ]
	fi
}

key_is_accounted_for() {
	local share
	for share in usb/s/*; do
		[ ! -e "$share" ] || rk-inspect "$share" >/dev/null
	done
	if [ "$(objects)" -eq 0 ]; then
		[ ! -e usb/k.pub ]
		[[ $1 == kill || ! -e usb/s ]]
		return
	fi
	[[ $1 == kill || -e usb/k.pub ]]
	grep -q '"event":"intent".*"label":"k"' usb/log
	[ -e usb/k.pub ] || rk-keygen --yes --export --key "$(uri k)" --out usb/k.pub >/dev/null
	rk-drill --public-key usb/k.pub usb/s/* >/dev/null
}

@test "no fault in rk-revoke leaves a partial file or loses the signature" {
	make_sealed_root --algorithm p256
	each_fault signature_is_safe revoke_root "$PWD/usb/x" --transcript "$PWD/usb/log"
}

@test "nor does one on FAT" {
	make_sealed_root --algorithm p256
	FAULT_FS=fat each_fault signature_is_safe revoke_root "$PWD/usb/x"
	rm -r pristine
	FAULT_FS=exfat each_fault signature_is_safe revoke_root "$PWD/usb/x"
}

@test "no fault in rk-keygen leaves a key that cannot be accounted for" {
	new_token
	each_fault key_is_accounted_for rk-keygen --yes --key "$(uri k)" --out "$PWD/usb/k.pub" \
		--backup 2/2 --backup-dir "$PWD/usb/s" --transcript "$PWD/usb/log"
}

@test "a kill inside the token's own steps loses nothing" {
	new_token
	status 137 quirky kill-at-generated keygen root-rk --algorithm p256
	status 1 keygen root-rk
	says --export
	keygen root-rk --export
	make_root root
	FROM=@1 status 137 quirky kill-at-signed revoke_root x
	status 137 quirky kill-at-recorded revoke_root x
	[ ! -e x ]
	status 0 revoke_root x
	says "exported again"
}

# mounted SCRIPT: runs it where it may mount things, which vanish with it.
mounted() {
	export -f revoke_root uri
	PAST=$PAST unshare --map-root-user --mount bash -ec "$1"
}

@test "really full and really read-only media are refused before the key is spent" {
	make_sealed_root
	mkdir usb
	mounted 'mount -t tmpfs none usb' || skip "cannot mount here"
	status 5 mounted 'mount -t tmpfs -o size=64k none usb; cat /dev/zero >usb/fill 2>/dev/null || revoke_root usb/x'
	says "free some space"
	status 5 mounted 'mount -t tmpfs -o ro none usb; revoke_root usb/x'
	says Read-only
	FROM=now status 0 revoke_root x
}

@test "a ceremony runs on a real exFAT file system" {
	new_token
	mkdir usb
	truncate -s 8M image
	mkfs.exfat image
	mount -t exfat-fuse -o loop image usb 3>&- || skip "cannot mount an image here"
	run bash -ec "rk-keygen --yes --key '$(uri k)' --out usb/k.pub --backup 2/2 --backup-dir usb/s --transcript usb/log
		rk-drill --public-key usb/k.pub usb/s/* --transcript usb/log
		rk-inspect usb/log
		! rk-keygen --yes --key '$(uri other)' --out usb/k.pub"
	umount usb
	[ "$status" -eq 0 ]
}
