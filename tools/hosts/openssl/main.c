/*
 * Loaded from openssl.cnf, this puts a check before the last step of every X509_verify_cert() in
 * the process. It needs only public calls: OpenSSL runs the constructors of extra data at the end
 * of X509_STORE_CTX_init(), and ours wraps that context's verify function.
 */
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>

#include "tools/hosts/openssl/parts.h"
#include "validate/handshake.h"

static _Atomic(section *) sections;
static atomic_bool section_lost; /* for lack of memory, so every chain is refused */
static int slot = -1;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void
lock(void)
{
	pthread_mutex_lock(&mutex);
}

static void
unlock(void)
{
	pthread_mutex_unlock(&mutex);
}

/* The program's callback has the last word, as it has on a certificate that a CRL lists. */
static bool
refuse(X509_STORE_CTX *ctx, int code, int depth)
{
	X509_STORE_CTX_set_error(ctx, code);
	X509_STORE_CTX_set_error_depth(ctx, depth);
	X509_STORE_CTX_set_current_cert(ctx, sk_X509_value(X509_STORE_CTX_get0_chain(ctx), depth));
	return X509_STORE_CTX_get_verify_cb(ctx)(0, ctx) > 0;
}

static bool
apply(section *s, X509_STORE_CTX *ctx)
{
	ruling r;

	lock();
	section_check(s, X509_STORE_CTX_get0_chain(ctx), &r);
	if (r.code != X509_V_OK)
		notice(s->report_only ? "would refuse" : "refused", &r.why);
	unlock();
	if (r.covered && !s->report_only && !s->allow_resumption)
		pkisn_ssl_prevent_resumption(ctx);
	return r.code == X509_V_OK || s->report_only || refuse(ctx, r.code, r.depth);
}

/* Ours comes first, so that no callback is told of success before it is told of our refusal. */
static int
verify(X509_STORE_CTX *ctx)
{
	X509_STORE_CTX_verify_fn inner =
	    (X509_STORE_CTX_verify_fn)X509_STORE_CTX_get_ex_data(ctx, slot);
	int saved_errno = errno;
	bool ok = true;

	if (inner == NULL || section_lost) {
		X509_STORE_CTX_set_error(ctx, X509_V_ERR_OUT_OF_MEM);
		return -1;
	}
	for (section *s = sections; ok && s != NULL; s = s->next)
		ok = apply(s, ctx);
	errno = saved_errno;
	return ok ? inner(ctx) : 0;
}

static void
wrap(void *ctx, void *data, CRYPTO_EX_DATA *all, int index, long number, void *arg)
{
	(void)data, (void)number, (void)arg;
	CRYPTO_set_ex_data(all, index, (void *)X509_STORE_CTX_get_verify(ctx));
	X509_STORE_CTX_set_verify(ctx, verify);
}

/* A program may load its configuration more than once. */
static void
add_section(section *s)
{
	section_lost |= s == NULL;
	for (const section *known = sections; s != NULL && known != NULL; known = known->next) {
		if (section_equal(known, s)) {
			section_free(s);
			return;
		}
	}
	if (s != NULL) {
		s->next = sections;
		sections = s;
	}
}

int OPENSSL_init_module(CONF_IMODULE *module, const CONF *conf) __asm__("OPENSSL_init");

/* OpenSSL looks this up as OPENSSL_init, a name that its headers give to something else. */
int
OPENSSL_init_module(CONF_IMODULE *module, const CONF *conf)
{
	bool ok;

	lock();
	add_section(section_read(conf, CONF_imodule_get_value(module)));
	/* The child of a threaded program must not inherit the lock while it is held. */
	if (slot < 0 && (slot = X509_STORE_CTX_get_ex_new_index(0, NULL, wrap, NULL, NULL)) >= 0)
		section_lost |= pthread_atfork(lock, unlock, unlock) != 0;
	ok = slot >= 0;
	unlock();
	return ok;
}
