#include <ctype.h>
#include <string.h>

#include "base/text.h"
#include "base/time.h"
#include "export/allow_list.h"
#include "state/home.h"
#include "x509/twin.h"

const char pkisn_allow_list_covers[] =
    "It has every logged leaf that is valid, also with the other form of its ECDSA\n"
    "signature. All others are refused, so log each new leaf and export again\n"
    "before it is used. The file does not expire: a program that misses a reload\n"
    "keeps the old verdicts.\n";

static void
put_nginx_line(pkisn_buf *out, pkisn_span der)
{
	uint8_t digest[SHA_DIGEST_LENGTH] = {0};

	out->failed |= EVP_Digest(der.data, der.len, digest, NULL, EVP_sha1(), NULL) != 1;
	pkisn_put_text(out, "    ");
	pkisn_put_hex(out, (pkisn_span){digest, sizeof(digest)});
	pkisn_put_text(out, " 1;\n");
}

static void
put_haproxy_line(pkisn_buf *out, pkisn_span der)
{
	pkisn_hash fingerprint = pkisn_sha256(der);
	pkisn_hex hex = pkisn_hash_hex(&fingerprint);

	for (char *digit = hex.text; *digit != '\0'; digit++)
		*digit = (char)toupper(*digit);
	pkisn_put_format(out, "%s\n", hex.text);
}

static const pkisn_allow_format formats[] = {
    {"pem",
        "Use it as the program's only trusted certificates for this PKI. Remove the\n"
        "root and every CA below it, from the system's store too, or forgeries pass.\n"
        "The program must reload it, and must not resume sessions from before that.\n",
        "", "", pkisn_put_cert_pem, true},
    {"nginx",
        "It judges clients only. Include it in the http block, and give each server:\n"
        "    ssl_verify_client on;\n"
        "    if ($pkisn_valid = 0) { return 403; }\n"
        "Reload nginx after each change.\n",
        "map $ssl_client_fingerprint $pkisn_valid {\n    default 0;\n", "}\n", put_nginx_line,
        false},
    {"haproxy",
        "It judges clients only. Give each bind line \"verify required\", and add:\n"
        "    acl pkisn_valid ssl_c_der,sha2(256),hex -m str -f THIS_FILE\n"
        "    tcp-request session reject unless pkisn_valid\n"
        "Reload HAProxy after each change.\n",
        "", "", put_haproxy_line, false},
};

const pkisn_allow_format *
pkisn_allow_format_named(const char *name)
{
	for (size_t i = 0; i < PKISN_COUNT(formats); i++)
		if (strcmp(formats[i].name, name) == 0)
			return &formats[i];
	return NULL;
}

typedef struct {
	const pkisn_allow_format *format;
	const pkisn_state *state;
	const pkisn_list_scope *scope;
	pkisn_module_list list;
	bool *listed; /* at the first node of each certificate */
	pkisn_buf *out;
	pkisn_allow_counts counts;
} writer;

static bool
passes(writer *w, const pkisn_chain_summary *chain, bool *out, pkisn_error *err)
{
	pkisn_list_verdict verdict;
	bool ok = pkisn_module_list_judge(&w->list, chain, w->scope->as_of, &verdict, err);

	*out = verdict.reason == PKISN_VALID;
	return ok;
}

/*
 * A fingerprint tells nothing of the path. Unless the roots are named, a leaf must also be valid at
 * its issuer's home, or a stranger's path could keep a forgery in the file.
 */
static bool
is_allowed(writer *w, pkisn_node_no node, bool *out, pkisn_error *err)
{
	pkisn_node leaf = pkisn_state_node(w->state, node);
	pkisn_chain_summary chain;

	*out = false;
	if (leaf.not_after < w->scope->as_of || !pkisn_list_scope_has(w->scope, w->state, node))
		return true;
	pkisn_state_chain_summary(w->state, node, &chain);
	if (!passes(w, &chain, out, err))
		return false;
	if (!*out || w->scope->roots != NULL)
		return true;
	chain.at[0] = chain.at[chain.count - 2];
	chain.at[1] = chain.at[chain.count - 1];
	chain.count = 2;
	*out = !pkisn_is_none(pkisn_home_of(w->state, leaf.issuer));
	return !*out || passes(w, &chain, out, err);
}

/* Go and Java let a trusted certificate of version 1 issue, since it cannot say that it is no CA.
 */
static bool
could_issue(pkisn_span der)
{
	X509 *cert = pkisn_der_decode(der, ASN1_ITEM_rptr(X509));
	bool could = cert == NULL || X509_get_version(cert) != X509_VERSION_3 ||
	    ((X509_get_extension_flags(cert) & EXFLAG_KUSAGE) &&
	        (X509_get_key_usage(cert) & KU_KEY_CERT_SIGN));

	X509_free(cert);
	return could;
}

static bool
put_leaf(writer *w, const pkisn_node *leaf, const pkisn_stored_entry *stored, pkisn_error *err)
{
	pkisn_buf twin = {0};
	pkisn_entry entry;
	pkisn_hash id;

	if (!pkisn_entry_parse(pkisn_stored_entry_bytes(stored), &entry, err) ||
	    !pkisn_cert_der_id(entry.data, &id) || !pkisn_hash_equal(&id, &leaf->registration.id))
		return pkisn_fail(err, PKISN_INPUT, "the monitor's copy is damaged at entry %zu",
		    (size_t)stored->index);
	if (w->format->makes_anchors && could_issue(entry.data)) {
		w->counts.left_out++;
		return true;
	}
	w->format->put_leaf(w->out, entry.data);
	pkisn_put_ecdsa_twin(&twin, entry.data, pkisn_state_cert(w->state, leaf->parent)->key);
	if (twin.len > 0)
		w->format->put_leaf(w->out, pkisn_buf_span(&twin));
	w->out->failed |= twin.failed;
	w->counts.listed++;
	pkisn_buf_free(&twin);
	return true;
}

static bool
visit(void *arg, const pkisn_stored_entry *stored, pkisn_error *err)
{
	writer *w = arg;
	pkisn_node_no node = pkisn_state_node_at(w->state, pkisn_entry_at(stored->index));
	pkisn_node leaf;
	bool *listed;

	if (pkisn_is_none(node))
		return true;
	leaf = pkisn_state_node(w->state, node);
	listed = &w->listed[pkisn_state_first_node(w->state, &leaf.registration.id).n];
	if (!pkisn_is_none(leaf.ca) || *listed)
		return true;
	if (!is_allowed(w, node, listed, err))
		return false;
	return !*listed || put_leaf(w, &leaf, stored, err);
}

static void
put_comment(pkisn_buf *out, const char *lines)
{
	for (pkisn_reader reader = {.rest = pkisn_span_of(lines)}; reader.rest.len > 0;) {
		pkisn_span line = pkisn_get_line(&reader);

		pkisn_put_format(out, "# %.*s\n", (int)line.len, line.data);
	}
}

/* It holds no time, so that it changes only when a verdict does. */
bool
pkisn_allow_list_build(const pkisn_allow_format *format, pkisn_ledger *ledger,
    const pkisn_list_scope *scope, pkisn_span module_list, pkisn_buf *out,
    pkisn_allow_counts *counts, pkisn_error *err)
{
	writer w = {.format = format,
	    .state = ledger->state,
	    .scope = scope,
	    .listed = OPENSSL_zalloc(pkisn_state_counts_now(ledger->state).nodes + 1),
	    .out = out};
	bool ok;

	pkisn_put_format(out, "# Made by pkisn-export from a copy of the log %s.\n",
	    ledger->key.name);
	put_comment(out, pkisn_allow_list_covers);
	put_comment(out, format->needs);
	pkisn_put_text(out, format->opening);
	ok = (w.listed != NULL || pkisn_fail_memory(err)) &&
	    pkisn_module_list_from(&w.list, module_list, err) &&
	    pkisn_store_scan(ledger->store, 0, pkisn_state_size(ledger->state), true, visit, &w,
	        err);
	pkisn_put_text(out, format->closing);
	*counts = w.counts;
	pkisn_module_list_free(&w.list);
	OPENSSL_free(w.listed);
	return ok && pkisn_buf_ok(out, err);
}
