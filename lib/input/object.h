/* The one reader of users' files: it finds the objects in them by content, in any wrapping. */
#ifndef INPUT_OBJECT_H
#define INPUT_OBJECT_H

#include "base/input.h"

typedef enum {
	PKISN_OBJECT_UNKNOWN,
	PKISN_OBJECT_CERT,
	PKISN_OBJECT_REQUEST,
	PKISN_OBJECT_CRL,
	PKISN_OBJECT_REVOCATION,
	PKISN_OBJECT_PUBLIC_KEY,
	PKISN_OBJECT_PRIVATE_KEY,
	PKISN_OBJECT_ENCRYPTED_KEY,
	PKISN_OBJECT_PKCS7,
	PKISN_OBJECT_PKCS12
} pkisn_object_kind;

/* Valid only during the visit. */
typedef struct {
	pkisn_object_kind kind;
	const char *label;  /* of the PEM block, or "" */
	pkisn_span headers; /* of the PEM block: traditional encryption is declared there */
	pkisn_span data;
} pkisn_object;

typedef bool pkisn_object_visitor(void *arg, const pkisn_object *object, pkisn_error *err);

/* "a certificate request". */
const char *pkisn_object_describe(pkisn_object_kind kind);

/*
 * Visits each PEM block of an open input or, if there is none, its DER or bare base64. Memory use
 * follows the largest block, not the file. A visitor's error gets the file's name put before it.
 */
PKISN_CHECK bool pkisn_objects_scan(pkisn_input *in, pkisn_object_visitor *visit, void *arg,
    pkisn_error *err);

#endif
