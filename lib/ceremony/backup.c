#include <string.h>

#include <libgfshare.h>
#include <sodium.h>

#include "ceremony/backup.h"
#include "ceremony/key_material.h"

/* Each sealing key is used once. */
static const uint8_t nonce[crypto_aead_xchacha20poly1305_ietf_NPUBBYTES];

static void
fill_random(unsigned char *to, unsigned len)
{
	randombytes_buf(to, len);
}

static bool
key_id_of(const EVP_PKEY *pkey, pkisn_hash *out, pkisn_error *err)
{
	pkisn_key *key;

	if (!pkisn_key_from_pkey(pkey, &key, err))
		return false;
	*out = key->id;
	pkisn_key_free(key);
	return true;
}

static bool
split(const pkisn_backup *backup, uint8_t *sealing_key, pkisn_span sealed, pkisn_share *shares,
    pkisn_error *err)
{
	uint8_t numbers[PKISN_SHARES_MAX];
	gfshare_ctx *ctx;
	bool ok = true;

	for (unsigned i = 0; i < backup->total; i++)
		numbers[i] = (uint8_t)(i + 1);
	gfshare_fill_rand = fill_random;
	if ((ctx = gfshare_ctx_init_enc(numbers, backup->total, (uint8_t)backup->threshold,
	         PKISN_FRAGMENT_LEN)) == NULL)
		return pkisn_fail_memory(err);
	gfshare_ctx_enc_setsecret(ctx, sealing_key);
	for (unsigned i = 0; ok && i < backup->total; i++) {
		uint8_t *fragment = pkisn_buf_extend(&shares[i].body, PKISN_FRAGMENT_LEN);

		if (fragment != NULL)
			gfshare_ctx_enc_getshare(ctx, (uint8_t)i, fragment);
		pkisn_put_span(&shares[i].body, sealed);
		shares[i].backup = *backup;
		ok = pkisn_buf_ok(&shares[i].body, err);
	}
	gfshare_ctx_free(ctx);
	return ok;
}

static bool
seal_and_split(const pkisn_backup *backup, pkisn_span material, pkisn_share *shares,
    pkisn_error *err)
{
	pkisn_buf key = PKISN_SECRET, sealed = {0}, header = {0};
	bool ok;

	pkisn_put_backup(&header, backup);
	ok = (!header.failed && pkisn_buf_extend(&key, PKISN_FRAGMENT_LEN) != NULL &&
	         pkisn_buf_extend(&sealed, material.len + PKISN_SEAL_LEN) != NULL) ||
	    pkisn_fail_memory(err);
	if (ok) {
		crypto_aead_xchacha20poly1305_ietf_keygen(key.data);
		crypto_aead_xchacha20poly1305_ietf_encrypt(sealed.data, NULL, material.data,
		    material.len, header.data, header.len, NULL, nonce, key.data);
		ok = split(backup, key.data, pkisn_buf_span(&sealed), shares, err);
	}
	pkisn_buf_free(&header);
	pkisn_buf_free(&sealed);
	pkisn_buf_free(&key);
	return ok;
}

bool
pkisn_backup_create(pkisn_backup *backup, pkisn_share *shares, EVP_PKEY **out, pkisn_error *err)
{
	pkisn_buf material = PKISN_SECRET;
	EVP_PKEY *pkey = NULL;
	bool ok;

	for (unsigned i = 0; i < backup->total; i++)
		shares[i] = (pkisn_share){.path = "", .number = i + 1, .body = PKISN_SECRET};
	randombytes_buf(backup->id, sizeof(backup->id));
	ok = pkisn_key_material_generate(backup->algorithm, &material, err) &&
	    pkisn_key_material_expand(backup->algorithm, pkisn_buf_span(&material), &pkey, err) &&
	    key_id_of(pkey, &backup->key_id, err) &&
	    seal_and_split(backup, pkisn_buf_span(&material), shares, err);
	if (ok)
		*out = pkey;
	else
		EVP_PKEY_free(pkey);
	pkisn_buf_free(&material);
	return ok;
}

static pkisn_span
sealed_part(const pkisn_share *share)
{
	return (pkisn_span){
	    share->body.data + PKISN_FRAGMENT_LEN, share->body.len - PKISN_FRAGMENT_LEN};
}

bool
pkisn_shares_go_together(const pkisn_share *a, const pkisn_share *b, pkisn_error *err)
{
	const pkisn_backup *x = &a->backup, *y = &b->backup;

	if (memcmp(x->id, y->id, sizeof(x->id)) != 0)
		return pkisn_fail(err, PKISN_REFUSED,
		    "the shares are mixed up from different backups: %s is of backup %s, and %s of "
		    "backup %s",
		    a->path, pkisn_backup_describe(x).text, b->path, pkisn_backup_describe(y).text);
	if (a->number == b->number)
		return pkisn_fail(err, PKISN_REFUSED,
		    "share %u is repeated, in %s and %s; each counts once, and %u different ones "
		    "are needed",
		    a->number, a->path, b->path, x->threshold);
	return true;
}

static bool
check_pair(const pkisn_share *a, const pkisn_share *b, pkisn_error *err)
{
	const pkisn_backup *x = &a->backup, *y = &b->backup;

	if (!pkisn_shares_go_together(a, b, err))
		return false;
	if (x->threshold != y->threshold || x->total != y->total || x->role != y->role ||
	    x->algorithm != y->algorithm || !pkisn_hash_equal(&x->key_id, &y->key_id) ||
	    !pkisn_span_equal(sealed_part(a), sealed_part(b)))
		return pkisn_fail(err, PKISN_REFUSED,
		    "%s and %s disagree about their backup, so one of them was altered", a->path,
		    b->path);
	return true;
}

static bool
check_quorum(const pkisn_share *shares, size_t count, pkisn_error *err)
{
	if (count == 0)
		return pkisn_fail(err, PKISN_USAGE, "no shares were given");
	for (size_t i = 1; i < count; i++)
		for (size_t j = 0; j < i; j++)
			if (!check_pair(&shares[j], &shares[i], err))
				return false;
	return count >= shares[0].backup.threshold ||
	    pkisn_fail(err, PKISN_REFUSED, "too few shares: %zu given, but %u of the %u are needed",
	        count, shares[0].backup.threshold, shares[0].backup.total);
}

/* The shares' numbers are distinct, so there are at most PKISN_SHARES_MAX. */
static bool
combine(const pkisn_share *shares, size_t count, uint8_t *sealing_key)
{
	uint8_t numbers[PKISN_SHARES_MAX];
	gfshare_ctx *ctx;

	for (size_t i = 0; i < count; i++)
		numbers[i] = (uint8_t)shares[i].number;
	gfshare_fill_rand = fill_random;
	if ((ctx = gfshare_ctx_init_dec(numbers, (unsigned)count, PKISN_FRAGMENT_LEN)) == NULL)
		return false;
	for (size_t i = 0; i < count; i++)
		gfshare_ctx_dec_giveshare(ctx, (uint8_t)i, shares[i].body.data);
	gfshare_ctx_dec_extract(ctx, sealing_key);
	gfshare_ctx_free(ctx);
	return true;
}

static bool
unseal(const pkisn_share *shares, size_t count, pkisn_buf *material, pkisn_error *err)
{
	pkisn_buf key = PKISN_SECRET, header = {0};
	pkisn_span sealed = sealed_part(&shares[0]);
	bool ok;

	pkisn_put_backup(&header, &shares[0].backup);
	ok = (!header.failed && pkisn_buf_extend(&key, PKISN_FRAGMENT_LEN) != NULL &&
	         pkisn_buf_extend(material, sealed.len - PKISN_SEAL_LEN) != NULL &&
	         combine(shares, count, key.data)) ||
	    pkisn_fail_memory(err);
	if (ok &&
	    crypto_aead_xchacha20poly1305_ietf_decrypt(material->data, NULL, NULL, sealed.data,
	        sealed.len, header.data, header.len, nonce, key.data) != 0)
		ok = pkisn_fail(err, PKISN_REFUSED,
		    "the shares do not open the backup, so at least one was altered; try another "
		    "set of them");
	pkisn_buf_free(&header);
	pkisn_buf_free(&key);
	return ok;
}

bool
pkisn_backup_restore(const pkisn_share *shares, size_t count, EVP_PKEY **out, pkisn_error *err)
{
	pkisn_buf material = PKISN_SECRET;
	EVP_PKEY *pkey = NULL;
	pkisn_hash id;
	bool ok = check_quorum(shares, count, err) && unseal(shares, count, &material, err) &&
	    pkisn_key_material_expand(shares[0].backup.algorithm, pkisn_buf_span(&material), &pkey,
	        err) &&
	    key_id_of(pkey, &id, err) &&
	    (pkisn_hash_equal(&id, &shares[0].backup.key_id) ||
	        pkisn_fail(err, PKISN_REFUSED,
	            "the backup holds another key than its shares name"));

	if (ok)
		*out = pkey;
	else
		EVP_PKEY_free(pkey);
	pkisn_buf_free(&material);
	return ok;
}
