/*
 * pkisn-openssl.so runs inside other people's programs. So it links only OpenSSL, starts no thread,
 * keeps no file open, and does nothing at a program's start but read its settings.
 * main.c holds one lock around every call of these.
 */
#ifndef PKISN_OPENSSL_PARTS_H
#define PKISN_OPENSSL_PARTS_H

#include <openssl/conf.h>

#include "list/verdict.h"

/* The roots that a section guards. They are parsed when first needed: providers may not be loaded
 * yet. */
typedef struct {
	BIO *text;
	STACK_OF(X509) * certs;
	pkisn_hash *keys;
} guarded_roots;

typedef struct {
	X509 *cert;
	pkisn_hash key, id;
} seen_ca;

/* The last few CAs, since most chains share theirs. */
typedef struct {
	seen_ca at[16];
	size_t next;
} seen_cas;

/* One section of openssl.cnf. It lasts as long as the process. */
typedef struct section {
	char *list_path, *roots_path;
	bool report_only, allow_resumption;
	pkisn_error mistake; /* in the settings, unless its status is PKISN_OK */
	struct section *next;

	guarded_roots roots;
	seen_cas seen;
	pkisn_module_list list;
} section;

/* settings.c: NULL if memory ran out. */
section *section_read(const CONF *conf, const char *name);
bool section_equal(const section *a, const section *b);
void section_free(section *s);

/* roots.c */
PKISN_CHECK bool roots_read(guarded_roots *roots, const char *path, pkisn_error *err);
void roots_free(guarded_roots *roots);

/* Whether a CA's key is a root's, or a root is named as the certificate's issuer. */
PKISN_CHECK bool roots_match(guarded_roots *roots, const X509 *cert, const pkisn_hash *key,
    bool *out, pkisn_error *err);

/* summary.c: takes a chain as OpenSSL built it, from its certificate "first" up. A certificate that
 * is not in DER gets an id of zeros. */
PKISN_CHECK bool summarize(seen_cas *seen, STACK_OF(X509) * chain, int first,
    pkisn_chain_summary *out, pkisn_error *err);

typedef struct {
	int code; /* X509_V_OK, or why the chain is refused */
	int depth;
	bool covered; /* by the list */
	pkisn_error why;
} ruling;

/* check.c */
void section_check(section *s, STACK_OF(X509) * chain, ruling *out);

/* notice.c: tells the administrator. The same words come at most once a minute. */
void notice(const char *outcome, const pkisn_error *why);

#endif
