#include <arpa/inet.h>
#include <string.h>

#include "base/text.h"
#include "issue/name_constraints.h"
#include "x509/name.h"

#define ALPHANUMERIC "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
#define LABEL_MAX 63
#define DOMAIN_MAX 253

/* Whether the first len bytes are words with single dots between them. */
static bool
is_dotted(const char *text, size_t len, const char *letters, size_t word_max)
{
	for (size_t at = 0;; at++) {
		size_t word = strspn(text + at, letters);

		if (word == 0 || word > word_max)
			return false;
		if ((at += word) == len || text[at] != '.')
			return at == len;
	}
}

static bool
is_host(const char *name)
{
	return strlen(name) <= DOMAIN_MAX &&
	    is_dotted(name, strlen(name), ALPHANUMERIC "-_", LABEL_MAX);
}

/* A leading dot stands for any subdomain. */
static bool
is_domain(const char *name)
{
	return is_host(name + (name[0] == '.'));
}

static bool
is_email(const char *name)
{
	const char *at = strchr(name, '@');

	return at == NULL
	    ? is_domain(name)
	    : is_dotted(name, (size_t)(at - name), ALPHANUMERIC "!#$%&'*+-/=?^_`{|}~", SIZE_MAX) &&
	        is_host(at + 1);
}

static bool
is_uri_domain(const char *name)
{
	struct in_addr address;

	return is_domain(name) && inet_pton(AF_INET, name, &address) != 1;
}

/* OpenSSL wants an address and a mask where people write a prefix length. */
static void
put_network(pkisn_buf *out, const char *network)
{
	const char *slash = strchr(network, '/');
	bool v6 = strchr(network, ':') != NULL;
	char text[INET6_ADDRSTRLEN];
	uint8_t mask[16] = {0};
	uint64_t bits;

	if (slash == NULL || !pkisn_text_number(pkisn_span_of(slash + 1), v6 ? 128 : 32, &bits)) {
		pkisn_put_text(out, network);
		return;
	}
	for (uint64_t i = 0; i < bits; i++)
		mask[i / 8] |= (uint8_t)(0x80 >> i % 8);
	pkisn_put_format(out, "%.*s/%s", (int)(slash - network), network,
	    inet_ntop(v6 ? AF_INET6 : AF_INET, mask, text, sizeof(text)));
}

/* The second half of the value is the mask, in which no one may follow a zero. */
static bool
is_prefix(const ASN1_OCTET_STRING *network)
{
	pkisn_span value = {ASN1_STRING_get0_data(network), (size_t)ASN1_STRING_length(network)};
	bool ended = false;

	for (size_t bit = 4 * value.len; bit < 8 * value.len; bit++) {
		bool set = value.data[bit / 8] & (0x80 >> bit % 8);

		if (set && ended)
			return false;
		ended = !set;
	}
	return true;
}

static bool
set_network(GENERAL_NAME *base, const char *text)
{
	pkisn_buf network = {0};
	bool ok;

	put_network(&network, text);
	ok = !network.failed &&
	    a2i_GENERAL_NAME(base, NULL, NULL, GEN_IPADD, pkisn_buf_text(&network), 1) != NULL &&
	    is_prefix(base->d.iPAddress);
	pkisn_buf_free(&network);
	return ok;
}

/* What follows "TYPE:", or NULL. */
static const char *
value_of(const char *subtree, const char *type)
{
	size_t len = strlen(type);

	return OPENSSL_strncasecmp(subtree, type, len) == 0 && subtree[len] == ':'
	    ? subtree + len + 1
	    : NULL;
}

/* An empty name matches everything, which only an exclusion can mean. */
static bool
set_text(GENERAL_NAME *base, bool permitted, const char *subtree)
{
	static const struct {
		const char *name;
		int type;
		bool (*is_valid)(const char *value);
	} types[] = {{"DNS", GEN_DNS, is_domain}, {"email", GEN_EMAIL, is_email},
	    {"URI", GEN_URI, is_uri_domain}};

	for (size_t i = 0; i < PKISN_COUNT(types); i++) {
		const char *value = value_of(subtree, types[i].name);

		if (value != NULL)
			return (value[0] == '\0' ? !permitted : types[i].is_valid(value)) &&
			    a2i_GENERAL_NAME(base, NULL, NULL, types[i].type, value, 1) != NULL;
	}
	return false;
}

static bool
set_base(GENERAL_NAME *base, bool permitted, const char *subtree, pkisn_error *err)
{
	const char *name = value_of(subtree, "dirName"), *network = value_of(subtree, "IP");
	X509_NAME *directory;

	if (name == NULL)
		return (network != NULL ? set_network(base, network)
		                        : set_text(base, permitted, subtree)) ||
		    pkisn_fail(err, PKISN_USAGE,
		        "\"%s\" is not one name constraint in ASCII, like DNS:example.com, "
		        "IP:192.0.2.0/24, "
		        "email:example.com, URI:.example.com or dirName:/O=Example",
		        subtree);
	if (!pkisn_name_parse(name, &directory, err))
		return false;
	GENERAL_NAME_set0_value(base, GEN_DIRNAME, directory);
	return true;
}

bool
pkisn_name_constraints_add(NAME_CONSTRAINTS *constraints, bool permitted, const char *subtree,
    pkisn_error *err)
{
	STACK_OF(GENERAL_SUBTREE) **side =
	    permitted ? &constraints->permittedSubtrees : &constraints->excludedSubtrees;
	GENERAL_SUBTREE *added = GENERAL_SUBTREE_new();

	if (added == NULL || (*side == NULL && (*side = sk_GENERAL_SUBTREE_new_null()) == NULL) ||
	    sk_GENERAL_SUBTREE_push(*side, added) <= 0) {
		GENERAL_SUBTREE_free(added);
		return pkisn_fail_memory(err);
	}
	return set_base(added->base, permitted, subtree, err);
}
