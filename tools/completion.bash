# Completion for every PKISN program. The options come from its own --help.
_pkisn() {
	local word=${COMP_WORDS[COMP_CWORD]} words=

	case ${COMP_WORDS[COMP_CWORD - 1]} in
	--algorithm) words='ed25519 p256 p384 rsa3072 rsa4096' ;;
	--role) words='revocation ca vendor log' ;;
	--format)
		words='pem serverinfo ocsp'
		[[ $1 != *pkisn-export ]] || words='openssl pem nginx haproxy revocations'
		;;
	--reason)
		words='unspecified keyCompromise cACompromise affiliationChanged superseded
			cessationOfOperation privilegeWithdrawn aACompromise'
		;;
	*)
		if [[ $word == -* ]]; then
			[[ ${COMP_WORDS[1]} =~ ^[a-z-]+$ && $COMP_CWORD -gt 1 ]] && words=${COMP_WORDS[1]}
			words=$("$1" ${words:+"$words"} --help 2>/dev/null | sed -n 's/^  \(--[a-z-]*\).*/\1/p')
		elif ((COMP_CWORD == 1)); then
			words=$("$1" --help 2>/dev/null | sed -n 's/^  \([a-z-]*\)   .*/\1/p' | grep -v '^-')
		fi
		;;
	esac
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -o default -F _pkisn "${BASH_SOURCE[0]##*/}"
