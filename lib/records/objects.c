/* Records that are whole objects: certificates, CRLs and revocations. */
#include "records/forms.h"
#include "revocation/message.h"

/* A revocation is followed by its target, and by the CAs above that. */
typedef struct {
	pkisn_records_reader *reader;
	bool wants_target;
	pkisn_hash target;
	pkisn_cert *last; /* of those */
} reading;

bool
pkisn_record_emit(pkisn_records_reader *r, pkisn_ca_record record, pkisn_error *err)
{
	r->file.counts[record.kind] += !record.decimal;
	r->stopped = !r->take(r->arg, &record, err);
	return !r->stopped;
}

/* Whoever revokes a forgery has it in that file, so such a certificate does not count as issued. */
static bool
belongs_to_revocation(reading *r, pkisn_span der)
{
	pkisn_cert *cert = NULL;
	pkisn_error ignored;
	pkisn_hash id;
	bool is_target =
	    r->wants_target && pkisn_cert_der_id(der, &id) && pkisn_hash_equal(&id, &r->target);
	bool belongs = (is_target || r->last != NULL) &&
	    pkisn_cert_parse(der.data, der.len, &cert, &ignored) &&
	    (is_target || pkisn_cert_names_issuer(r->last, cert));

	r->wants_target &= !is_target;
	pkisn_cert_free(r->last);
	r->last = belongs ? pkisn_cert_ref(cert) : NULL;
	pkisn_cert_free(cert);
	return belongs;
}

static bool
take_cert(reading *r, pkisn_span der, pkisn_error *err)
{
	pkisn_records_reader *reader = r->reader;
	pkisn_cert_fields fields;

	if (!pkisn_cert_fields_of(der, &fields))
		return pkisn_fail(err, PKISN_INPUT, "holds a certificate that is damaged");
	if (belongs_to_revocation(r, der))
		return true;
	if (!pkisn_cert_fields_name_issuer(&fields, reader->ca)) {
		reader->file.foreign++;
		return true;
	}
	if (reader->last_serial.len == 0)
		pkisn_put_span(&reader->last_serial, fields.serial);
	return pkisn_record_emit(reader, (pkisn_ca_record){.kind = PKISN_RECORD_CERT, .bytes = der},
	    err);
}

static bool
take_revocation(reading *r, pkisn_span der, pkisn_error *err)
{
	pkisn_revocation *revocation;

	if (!pkisn_revocation_parse(der.data, der.len, &revocation, err))
		return false;
	r->wants_target = true;
	r->target = revocation->claim.target;
	r->reader->file.covers_revocations |=
	    pkisn_hash_equal(&revocation->claim.signer, &r->reader->ca->key->id);
	pkisn_revocation_free(revocation);
	return pkisn_record_emit(r->reader,
	    (pkisn_ca_record){.kind = PKISN_RECORD_REVOCATION, .bytes = der}, err);
}

static bool
take_crl(pkisn_records_reader *r, pkisn_span der, pkisn_error *err)
{
	X509_CRL *crl = pkisn_der_decode(der, ASN1_ITEM_rptr(X509_CRL));
	bool ok = crl != NULL || pkisn_fail(err, PKISN_INPUT, "the CRL is damaged");
	bool ours = ok &&
	    X509_NAME_cmp(X509_CRL_get_issuer(crl), X509_get_subject_name(r->ca->x509)) == 0 &&
	    X509_CRL_verify(crl, r->ca->key->pkey) == 1;

	r->file.covers_revocations |= ours;
	r->file.foreign += ok && !ours;
	for (int i = 0; ok && ours && i < sk_X509_REVOKED_num(X509_CRL_get_REVOKED(crl)); i++)
		ok = pkisn_record_emit(r,
		    (pkisn_ca_record){.kind = PKISN_RECORD_REVOKED_SERIAL,
		        .bytes = pkisn_der_string(X509_REVOKED_get0_serialNumber(
		            sk_X509_REVOKED_value(X509_CRL_get_REVOKED(crl), i)))},
		    err);
	X509_CRL_free(crl);
	return ok;
}

static bool
take_object(void *arg, const pkisn_object *object, pkisn_error *err)
{
	reading *r = arg;

	switch (object->kind) {
	case PKISN_OBJECT_CERT:
		return take_cert(r, object->data, err);
	case PKISN_OBJECT_REVOCATION:
		return take_revocation(r, object->data, err);
	case PKISN_OBJECT_CRL:
		return take_crl(r->reader, object->data, err);
	case PKISN_OBJECT_UNKNOWN:
		return object->label[0] != '\0' || !pkisn_span_starts(object->data, "\x30\x82") ||
		    pkisn_fail(err, PKISN_INPUT, "is DER that is damaged or cut short");
	default:
		return true;
	}
}

bool
pkisn_read_objects(pkisn_records_reader *reader, pkisn_input *in, pkisn_error *err)
{
	reading r = {.reader = reader};
	bool ok = pkisn_load_input(NULL, in, take_object, &r, err);

	pkisn_cert_free(r.last);
	return ok;
}
