#include "tools/offline/sk-revoke-leaf/batch_signer.h"
#include "base/output.h"
#include "base/parallel.h"

#define GROUP 256
#define GROUP_BYTES 262144

typedef struct {
	pkisn_claim claim;
	const pkisn_key *key;
	pkisn_buf target, record;
	pkisn_error error;
} slot;

struct batch_signer {
	pkisn_signer *signer;
	const pkisn_certs *cas;
	pkisn_output output;
	pkisn_hasher hasher;
	pkisn_buf pending;
	slot slots[GROUP];
	size_t count, bytes, group, written;
};

bool
batch_signer_open(const char *path, const keyring *keys, const pkisn_certs *cas, batch_signer **out,
    pkisn_error *err)
{
	batch_signer *p = *out = OPENSSL_zalloc(sizeof(*p));

	if (p == NULL)
		return pkisn_fail_memory(err);
	p->signer = keys->signer;
	p->cas = cas;
	/* A token is asked for one signature at a time, and for none after a failure. */
	p->group = keys->token_key != NULL ? 1 : GROUP;
	return pkisn_output_open(&p->output, path, 0, err);
}

static void
sign_slot(void *arg, size_t index)
{
	batch_signer *p = arg;
	slot *s = &p->slots[index];
	pkisn_revocation *revocation;

	if (!pkisn_buf_ok(&s->target, &s->error) ||
	    !pkisn_revocation_sign(&s->claim, &(pkisn_terms){0}, p->signer, s->key, &revocation,
	        &s->error))
		return;
	pkisn_put_export(&s->record, revocation, pkisn_buf_span(&s->target), p->cas->at,
	    p->written + index == 0 ? p->cas->count : 0);
	pkisn_revocation_free(revocation);
	s->error.status = PKISN_OK;
}

static bool
flush(batch_signer *p, pkisn_error *err)
{
	pkisn_parallel(p->count, sign_slot, p);
	pkisn_buf_truncate(&p->pending, 0);
	for (slot *s = p->slots; s < p->slots + p->count; s++) {
		if (s->error.status != PKISN_OK) {
			*err = s->error;
			return false;
		}
		pkisn_put_span(&p->pending, pkisn_buf_span(&s->record));
		p->pending.failed |= s->record.failed;
		pkisn_buf_free(&s->record);
		pkisn_buf_free(&s->target);
	}
	p->written += p->count;
	p->count = p->bytes = 0;
	pkisn_hasher_add(&p->hasher, pkisn_buf_span(&p->pending));
	return pkisn_buf_ok(&p->pending, err) &&
	    pkisn_output_write(&p->output, pkisn_buf_span(&p->pending), err);
}

bool
batch_signer_add(batch_signer *p, const pkisn_claim *claim, const pkisn_key *key, pkisn_span target,
    pkisn_error *err)
{
	slot *s = &p->slots[p->count++];

	s->claim = *claim;
	s->key = key;
	pkisn_put_span(&s->target, target);
	p->bytes += target.len;
	return (p->count < p->group && p->bytes < GROUP_BYTES) || flush(p, err);
}

bool
batch_signer_commit(batch_signer *p, pkisn_hash *digest, pkisn_error *err)
{
	if (!flush(p, err))
		return false;
	*digest = pkisn_hasher_finish(&p->hasher);
	return pkisn_output_commit(&p->output, err);
}

void
batch_signer_close(batch_signer *p)
{
	if (p == NULL)
		return;
	for (size_t i = 0; i < GROUP; i++) {
		pkisn_buf_free(&p->slots[i].target);
		pkisn_buf_free(&p->slots[i].record);
	}
	pkisn_output_close(&p->output);
	pkisn_buf_free(&p->pending);
	OPENSSL_free(p);
}
