#include <string.h>

#include <openssl/err.h>

#include "x509/path.h"

#define CHECKS_MAX 128 /* of signatures, so that a crafted pool cannot keep us busy */
#define TLS_SECURITY_LEVEL 2

typedef struct {
	const pkisn_certs *pool, *roots;
	pkisn_cert *stack[PKISN_PATH_MAX]; /* from the target up */
	unsigned checks;
	bool too_long;
	pkisn_paths *found;
} search;

static size_t
rank(const search *s, const pkisn_path *path)
{
	return path->count +
	    (pkisn_certs_find(s->pool, &path->at[0]->id) != NULL ? 0 : PKISN_PATH_MAX);
}

static void
keep(search *s, pkisn_cert *root, size_t depth)
{
	pkisn_path path = {{root}, 1};
	size_t at = s->found->count;

	if (at == PKISN_PATHS_MAX)
		return;
	while (depth > 0)
		path.at[path.count++] = s->stack[--depth];
	for (; at > 0 && rank(s, &s->found->at[at - 1]) > rank(s, &path); at--)
		s->found->at[at] = s->found->at[at - 1];
	s->found->at[at] = path;
	s->found->count++;
}

static bool
issued(search *s, const pkisn_cert *parent, pkisn_cert *child)
{
	return pkisn_cert_names_issuer(child, parent) && s->checks++ < CHECKS_MAX &&
	    pkisn_cert_issued(parent, child);
}

/* A root in the pool is not trusted for being there, and nothing appears twice. */
static bool
may_follow(const search *s, const pkisn_cert *cert, size_t depth)
{
	for (size_t i = 0; i < depth; i++)
		if (pkisn_hash_equal(&s->stack[i]->id, &cert->id))
			return false;
	return !(X509_get_extension_flags(cert->x509) & EXFLAG_SS);
}

static void
extend(search *s, size_t depth)
{
	pkisn_cert *top = s->stack[depth - 1];

	for (size_t i = s->roots->count; i-- > 0;)
		if (issued(s, s->roots->at[i], top))
			keep(s, s->roots->at[i], depth);
	for (size_t i = 0; i < s->pool->count; i++) {
		if (!may_follow(s, s->pool->at[i], depth))
			continue;
		if (depth + 2 > PKISN_PATH_MAX) {
			s->too_long |= pkisn_cert_names_issuer(top, s->pool->at[i]);
		} else if (issued(s, s->pool->at[i], top)) {
			s->stack[depth] = s->pool->at[i];
			extend(s, depth + 1);
		}
	}
}

static bool
blame_algorithms(const pkisn_cert *target, const pkisn_certs *pool, pkisn_error *err)
{
	for (size_t i = 0; i < pool->count; i++)
		if (!(X509_get_extension_flags(pool->at[i]->x509) & EXFLAG_SI))
			pkisn_cert_blame_algorithm(pool->at[i], err);
	return pkisn_cert_blame_algorithm(target, err);
}

bool
pkisn_paths_find(pkisn_cert *target, const pkisn_certs *pool, const pkisn_certs *roots,
    pkisn_paths *out, pkisn_error *err)
{
	search s = {.pool = pool, .roots = roots, .stack = {target}, .found = out};
	pkisn_cert *root = pkisn_certs_find(roots, &target->id);

	out->count = 0;
	if (root != NULL)
		keep(&s, root, 0);
	else if (!pkisn_cert_self_signed(target))
		extend(&s, 1);
	if (out->count == 0 && s.too_long)
		return pkisn_fail(err, PKISN_REFUSED,
		    "%s does not lead to an accepted root in a path of at most %d certificates",
		    pkisn_cert_site(target).text, PKISN_PATH_MAX);
	return out->count > 0 ||
	    pkisn_fail(err, PKISN_REFUSED,
	        "%s does not lead to an accepted root; is a CA certificate missing from its chain?",
	        pkisn_cert_site(target).text) ||
	    blame_algorithms(target, pool, err);
}

/*
 * OpenSSL's step for signatures and times. This one holds it to the path that was meant, and
 * checks the signatures with X509_verify() too, but only once for each certificate. It also
 * keeps pkisn-openssl.so out, whose list must not sway a log's admission or a monitor's audit.
 */
static int
check_signatures(X509_STORE_CTX *ctx)
{
	const pkisn_path *path = X509_STORE_CTX_get_app_data(ctx);
	STACK_OF(X509) *built = X509_STORE_CTX_get0_chain(ctx);
	bool ok = (size_t)sk_X509_num(built) == path->count;

	for (size_t i = 0; ok && i < path->count; i++)
		ok = X509_cmp(sk_X509_value(built, (int)(path->count - 1 - i)),
		         path->at[i]->x509) == 0 &&
		    (i == 0 || pkisn_cert_issued(path->at[i - 1], path->at[i]));
	if (!ok)
		X509_STORE_CTX_set_error(ctx, X509_V_ERR_CERT_SIGNATURE_FAILURE);
	return ok;
}

typedef enum {
	FOR_ANYTHING_V1,
	FOR_ANYTHING,
	FOR_SERVER,
	FOR_CLIENT
} purpose;

static bool
expect_server(X509_STORE_CTX *ctx, const char *name)
{
	X509_VERIFY_PARAM *param = X509_STORE_CTX_get0_param(ctx);
	size_t len = strlen(name);

	/* To OpenSSL, an empty name is any name and a leading dot is any subdomain. */
	if (len == 0 || name[0] == '.' ||
	    X509_STORE_CTX_set_purpose(ctx, X509_PURPOSE_SSL_SERVER) != 1)
		return false;
	X509_VERIFY_PARAM_set_hostflags(param, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
	return X509_VERIFY_PARAM_set1_ip_asc(param, name) == 1 ||
	    X509_VERIFY_PARAM_set1_host(param, name, len - (name[len - 1] == '.')) == 1;
}

static bool
is_within_constraints(X509 *cert, X509 *above)
{
	NAME_CONSTRAINTS *constraints = X509_get_ext_d2i(above, NID_name_constraints, NULL, NULL);
	bool within = constraints != NULL
	    ? NAME_CONSTRAINTS_check(cert, constraints) == X509_V_OK
	    : X509_get_ext_by_NID(above, NID_name_constraints, -1) < 0;

	NAME_CONSTRAINTS_free(constraints);
	return within;
}

/*
 * OpenSSL takes the last certificate for a leaf: it reads a common name as a host, and has no
 * exception for a self-issued one (RFC 5280, 6.1.3 b). This gives a CA the rules for a CA.
 */
static int
excuse_last_ca(int ok, X509_STORE_CTX *ctx)
{
	const pkisn_path *path = X509_STORE_CTX_get_app_data(ctx);
	X509 *last = path->at[path->count - 1]->x509;
	int cause = X509_STORE_CTX_get_error(ctx);

	if (ok || X509_STORE_CTX_get_error_depth(ctx) != 0 ||
	    (cause != X509_V_ERR_PERMITTED_VIOLATION && cause != X509_V_ERR_EXCLUDED_VIOLATION &&
	        cause != X509_V_ERR_SUBTREE_MINMAX &&
	        cause != X509_V_ERR_UNSUPPORTED_CONSTRAINT_TYPE &&
	        cause != X509_V_ERR_UNSUPPORTED_CONSTRAINT_SYNTAX &&
	        cause != X509_V_ERR_UNSUPPORTED_NAME_SYNTAX))
		return ok;
	for (size_t i = 0; i < path->count - 1; i++)
		if (!(X509_get_extension_flags(last) & EXFLAG_SI) &&
		    !is_within_constraints(last, path->at[i]->x509))
			return 0;
	return 1;
}

/* Without these two, OpenSSL accepts a policyConstraints extension and then ignores it. */
static bool
check_policies(X509_STORE_CTX *ctx)
{
	X509_STORE_CTX_set_flags(ctx, X509_V_FLAG_POLICY_CHECK);
	return X509_VERIFY_PARAM_add0_policy(X509_STORE_CTX_get0_param(ctx),
	           OBJ_nid2obj(NID_any_policy)) == 1;
}

static bool
validate(X509_STORE_CTX *ctx, const pkisn_path *path, purpose use, const char *name,
    pkisn_error *err)
{
	size_t depth;
	int cause;

	X509_STORE_CTX_set_flags(ctx, X509_V_FLAG_NO_CHECK_TIME);
	X509_STORE_CTX_set_verify(ctx, check_signatures);
	if (use == FOR_ANYTHING && path->at[path->count - 1]->ca)
		X509_STORE_CTX_set_verify_cb(ctx, excuse_last_ca);
	else if (use != FOR_ANYTHING_V1 && !check_policies(ctx))
		return pkisn_fail_memory(err);
	if (use == FOR_SERVER || use == FOR_CLIENT)
		X509_VERIFY_PARAM_set_auth_level(X509_STORE_CTX_get0_param(ctx),
		    TLS_SECURITY_LEVEL);
	if (use == FOR_CLIENT && X509_STORE_CTX_set_purpose(ctx, X509_PURPOSE_SSL_CLIENT) != 1)
		return pkisn_fail_memory(err);
	if (use == FOR_SERVER && !expect_server(ctx, name))
		return pkisn_fail(err, PKISN_REFUSED, "\"%s\" is not a host name or address", name);
	if (X509_verify_cert(ctx) == 1)
		return true;
	if ((cause = X509_STORE_CTX_get_error(ctx)) == X509_V_ERR_OUT_OF_MEM)
		return pkisn_fail_memory(err);
	depth = (size_t)X509_STORE_CTX_get_error_depth(ctx);
	return pkisn_fail(err, PKISN_REFUSED, "%s fails path validation: %s",
	    pkisn_cert_site(path->at[depth < path->count ? path->count - 1 - depth : 0]).text,
	    X509_verify_cert_error_string(cause));
}

static bool
check(const pkisn_path *path, purpose use, const char *name, pkisn_error *err)
{
	STACK_OF(X509) *root = sk_X509_new_null(), *between = sk_X509_new_null();
	X509_STORE_CTX *ctx = X509_STORE_CTX_new();
	bool ok = root != NULL && between != NULL && ctx != NULL &&
	    sk_X509_push(root, path->at[0]->x509) > 0;

	for (size_t i = path->count - 1; ok && i-- > 1;)
		ok = sk_X509_push(between, path->at[i]->x509) > 0;
	ok = (ok && X509_STORE_CTX_init(ctx, NULL, path->at[path->count - 1]->x509, between) == 1 &&
	         X509_STORE_CTX_set_app_data(ctx, (void *)path) == 1) ||
	    pkisn_fail_memory(err);
	if (ok)
		X509_STORE_CTX_set0_trusted_stack(ctx, root);
	ok = ok && validate(ctx, path, use, name, err);
	X509_STORE_CTX_free(ctx);
	sk_X509_free(between);
	sk_X509_free(root);
	return ok;
}

bool
pkisn_path_check(const pkisn_path *path, const char *name, pkisn_error *err)
{
	return check(path, name != NULL ? FOR_SERVER : FOR_ANYTHING, name, err);
}

bool
pkisn_path_check_client(const pkisn_path *path, pkisn_error *err)
{
	return check(path, FOR_CLIENT, NULL, err);
}

bool
pkisn_path_check_v1(const pkisn_path *path, pkisn_error *err)
{
	return check(path, FOR_ANYTHING_V1, NULL, err);
}

static bool
look_alike(const pkisn_cert *a, const pkisn_cert *b)
{
	const ASN1_OCTET_STRING *x = X509_get0_subject_key_id(a->x509);
	const ASN1_OCTET_STRING *y = X509_get0_subject_key_id(b->x509);

	return !pkisn_cert_same_key(a, b) &&
	    X509_NAME_cmp(X509_get_subject_name(a->x509), X509_get_subject_name(b->x509)) == 0 &&
	    (x == NULL || y == NULL || ASN1_OCTET_STRING_cmp(x, y) == 0);
}

bool
pkisn_root_check(pkisn_cert *root, const pkisn_certs *others, pkisn_error *err)
{
	if (!root->ca || !pkisn_cert_self_signed(root))
		return pkisn_fail(err, PKISN_REFUSED,
		           "%s is not a self-signed CA certificate, so it cannot be a root",
		           pkisn_cert_name(root).text) ||
		    pkisn_cert_blame_algorithm(root, err);
	for (size_t i = 0; i < others->count; i++)
		if (look_alike(root, others->at[i]))
			return pkisn_fail(err, PKISN_REFUSED,
			    "the root %s has the name of a root with another key, and no key "
			    "identifier to tell them apart",
			    pkisn_cert_name(root).text);
	return true;
}

bool
pkisn_path_names_root_key(const pkisn_path *path)
{
	return path->count > 1 && X509_get0_subject_key_id(path->at[0]->x509) != NULL &&
	    X509_get0_authority_key_id(path->at[1]->x509) != NULL;
}
