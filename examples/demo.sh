#!/usr/bin/env bash
# The paper's story, on SoftHSM2 and a log on loopback. It works in a temporary folder with tokens
# of its own. Name a folder to have the impact report kept there.
set -euo pipefail

keep=${1:+$(realpath "$1")}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

mkdir tokens issued
echo "directories.tokendir = $work/tokens" >softhsm2.conf
export SOFTHSM2_CONF=$work/softhsm2.conf PKCS11_MODULE_PATH=/usr/lib/softhsm/libsofthsm2.so
echo demo-pin >pin
softhsm2-util --init-token --free --label vault --pin demo-pin --so-pin demo-so-pin >/dev/null

say() { printf '\n%s\n' "$*"; }
offline() { "$@" --yes --pin-file pin --transcript ceremony.jsonl >/dev/null; }
vault() { echo "pkcs11:token=vault;object=$1"; }
submit() { pkisn-submit "${log[@]}" --wait "$@" >/dev/null; }

# issue NAME FOLDER: a leaf for NAME.example, signed with the CA's everyday key.
issue() {
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -keyout "$1.key" -days 90 \
		-subj "/CN=$1.example" -addext "subjectAltName=DNS:$1.example" -addext basicConstraints=CA:FALSE \
		-CA ca.pem -CAkey ca.key -out "$2/$1.pem" 2>/dev/null
	cat "$2/$1.pem" ca.pem >"$1.chain"
}

# visit NAME valid|INVALID [OPTION...]: what a client says. The demo fails if that is a surprise.
visit() {
	local verdict
	pkisn-staple "${log[@]}" --cert "$1.chain" --out "$1.staple" >/dev/null 2>&1
	verdict=$(pkisn-verify --log-key log/log.vkey --vendor-key vendor.pub --roots root.pem \
		--name "$1.example" --cert "$1.chain" --staple "$1.staple" "${@:3}" 2>/dev/null) || true
	printf '  %-15s %s\n' "$1.example" "$verdict"
	[[ $verdict == "$2"* ]]
}

# The module is in the build's lib folder, or below that of an installation.
find_module() {
	local lib file
	lib=$(dirname "$(command -v pkisn-export)")/../lib
	for file in "$lib"/{,pkisn/,*/pkisn/}pkisn-openssl.so; do
		[ ! -e "$file" ] || { realpath "$file" && return; }
	done
	return 1
}

# fetch NAME: plain curl, from a server that knows nothing of PKISN either.
fetch() {
	local line port site
	exec {site}< <(exec openssl s_server -accept 127.0.0.1:0 -naccept 1 -www -cert "$1.chain" -cert_chain ca.pem \
		-key "$1.key" 2>/dev/null)
	while read -r line <&"$site" && [[ $line != ACCEPT* ]]; do :; done
	port=${line##*:}
	printf '  %-15s ' "$1.example"
	OPENSSL_CONF=openssl.cnf curl -s -o /dev/null -w '%{onerror}REFUSED: %{errormsg}\n' --noproxy '*' --cacert root.pem \
		--resolve "$1.example:$port:127.0.0.1" "https://$1.example:$port/" 2>/dev/null && echo fetched
}

say "1. The ceremony: a root and a sub-CA, each with a revocation key sealed in a token."
offline rk-keygen --key "$(vault root)" --role ca --algorithm p384 --out root.pub
offline rk-keygen --key "$(vault root-rk)" --out root-rk.pub
offline rk-keygen --key "$(vault ca-rk)" --out ca-rk.pub --backup 2/3 --backup-dir shares
offline rk-keygen --key "$(vault vendor)" --role vendor --out vendor.pub
offline cert-issue-with-rk --self-signed --subject '/CN=Demo Root' --key "$(vault root)" \
	--rk root-rk.pub --days 3650 --out root.pem
openssl req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -keyout ca.key -subj '/CN=Demo CA' -out ca.csr 2>/dev/null
offline cert-issue-with-rk --csr ca.csr --issuer root.pem --key "$(vault root)" --rk ca-rk.pub --days 1825 --out ca.pem
offline rk-drill --cert ca.pem shares/share-{1,3}.txt

say "2. A log starts, and the CA's customers register their certificates."
pkisn-log init --dir log --origin demo.example/log --roots root.pem --vendor-key vendor.pub --period 1 >/dev/null
exec {started}< <(exec pkisn-log serve --dir log --listen 127.0.0.1:0)
server=$!
trap 'kill "$server"; wait "$server"; rm -rf "$work"' EXIT
read -r _ _ url <&"$started"
log=(--log "$url" --log-key log/log.vkey)
for name in bank shop blog mail wiki; do issue "$name" issued; done
submit {bank,shop,blog,mail,wiki}.chain
visit bank valid

say "3. Three leaves are revoked: by the owner, by the root above the CA, and by the vendor."
offline sk-revoke-leaf --cert blog.chain --key blog.key --out blog.rev
offline sk-revoke-leaf --cert mail.chain --chain root.pem --key "$(vault root)" --out mail.rev
offline sk-revoke-leaf --cert wiki.chain --key "$(vault vendor)" --vendor --out wiki.rev
submit {blog,mail,wiki}.rev
for name in blog mail wiki; do visit "$name" INVALID; done

say "4. The CA's key is STOLEN. The thief issues a certificate, and revokes an honest one."
issue forged .
sk-revoke-leaf --yes --cert bank.chain --key ca.key --out thief.rev >/dev/null
submit forged.chain
submit thief.rev
visit forged valid
visit bank INVALID

say "5. The CA's monitor has seen it all, and the impact report finds the cut-off."
pkisn-monitor "${log[@]}" --vendor-key vendor.pub --dir monitor --once >/dev/null
pkisn-impact --dir monitor --ca ca.pem --known issued --html impact.html --cutoff ca.cutoff |
	grep -E '^  (Suggested|Leaves|Undone)|forged'
[ -z "$keep" ] || cp impact.html "$keep/"

say "6. Offline, the officer signs \"revoke from T\" with the revocation key. It is submitted."
offline rk-revoke --cert ca.pem --chain root.pem --key "$(vault ca-rk)" --cutoff ca.cutoff \
	--reason cACompromise --out ca.rev
submit ca.rev
visit forged INVALID
visit shop valid
visit bank valid --explain

say "7. A CA can also be revoked by its parent or the vendor, but never with its own key."
offline rk-revoke --cert ca.pem --chain root.pem --key "$(vault root)" --from now --out parent.rev
offline rk-revoke --cert root.pem --key "$(vault vendor)" --vendor --from now --out vendor.rev
submit parent.rev vendor.rev
offline rk-revoke --cert ca.pem --key ca.key --from now --out never.rev 2>&1 | sed 's/^/  /' && exit 1
visit shop valid
rk-inspect ceremony.jsonl >/dev/null

say "8. Plain curl enforces all this, through a module that openssl.cnf loads."
pkisn-monitor "${log[@]}" --vendor-key vendor.pub --dir monitor --once >/dev/null
pkisn-export --dir monitor --format openssl --out list >/dev/null
printf '%s\n' 'openssl_conf = openssl_init' '[openssl_init]' 'pkisn = pkisn_section' '[pkisn_section]' \
	"path = ${PKISN_MODULE:-$(find_module)}" "list = $work/list" >openssl.cnf
fetch forged && exit 1
fetch shop

say "The forged certificate fails, the honest ones are valid, and the transcript verifies."
