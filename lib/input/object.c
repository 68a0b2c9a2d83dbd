#include <string.h>

#include "input/object.h"
#include "input/wrapping.h"
#include "x509/der.h"

#define BEGIN "-----BEGIN "
#define END "-----END "
#define DASHES "-----"
#define LABEL_MAX 64
#define SHAPE_MAX 8

typedef struct {
	pkisn_input *in;
	size_t used; /* of the window */
	pkisn_buf data;
	pkisn_object_visitor *visit;
	void *arg;
} scanner;

const char *
pkisn_object_describe(pkisn_object_kind kind)
{
	static const char *const names[] = {
	    [PKISN_OBJECT_UNKNOWN] = "data of an unknown kind",
	    [PKISN_OBJECT_CERT] = "a certificate",
	    [PKISN_OBJECT_REQUEST] = "a certificate request",
	    [PKISN_OBJECT_CRL] = "a CRL",
	    [PKISN_OBJECT_REVOCATION] = "a revocation",
	    [PKISN_OBJECT_PUBLIC_KEY] = "a public key",
	    [PKISN_OBJECT_PRIVATE_KEY] = "a private key",
	    [PKISN_OBJECT_ENCRYPTED_KEY] = "an encrypted private key",
	    [PKISN_OBJECT_PKCS7] = "a PKCS#7 bundle",
	    [PKISN_OBJECT_PKCS12] = "a PKCS#12 bundle",
	};

	return names[kind];
}

static char
letter_of(int tag)
{
	switch (tag) {
	case V_ASN1_SEQUENCE:
		return 'S';
	case V_ASN1_INTEGER:
		return 'I';
	case V_ASN1_BIT_STRING:
		return 'B';
	case V_ASN1_OCTET_STRING:
		return 'O';
	case V_ASN1_OBJECT:
		return 'D';
	case V_ASN1_UTCTIME:
	case V_ASN1_GENERALIZEDTIME:
		return 'T';
	default:
		return '?';
	}
}

/* Spells the types of a SEQUENCE's members, and returns the first member. */
static pkisn_span
shape_of(pkisn_span der, char shape[SHAPE_MAX + 1])
{
	pkisn_reader reader = {.rest = der};
	pkisn_span first = {0};
	pkisn_der element;

	memset(shape, 0, SHAPE_MAX + 1);
	if (!pkisn_der_next(&reader, &element) || element.tag != V_ASN1_SEQUENCE)
		return first;
	reader.rest = element.content;
	for (size_t i = 0; i < SHAPE_MAX && pkisn_der_next(&reader, &element); i++) {
		shape[i] = letter_of(element.tag);
		first = i == 0 ? element.whole : first;
	}
	return first;
}

static pkisn_object_kind
kind_of_der(pkisn_span der)
{
	static const struct {
		const char *outer, *inner; /* how each begins */
		pkisn_object_kind kind;
	} shapes[] = {
	    {"SSB", "?ISSSSS", PKISN_OBJECT_CERT},
	    {"SSB", "ISSSSS", PKISN_OBJECT_CERT}, /* version 1 */
	    {"SSB", "ISST", PKISN_OBJECT_CRL},
	    {"SSB", "SST", PKISN_OBJECT_CRL},
	    {"SSB", "ISS", PKISN_OBJECT_REQUEST},
	    {"SSB", "D", PKISN_OBJECT_REVOCATION},
	    {"SB", "D", PKISN_OBJECT_PUBLIC_KEY},
	    {"SO", "D", PKISN_OBJECT_ENCRYPTED_KEY},
	    {"ISO", "", PKISN_OBJECT_PRIVATE_KEY}, /* PKCS#8 */
	    {"III", "", PKISN_OBJECT_PRIVATE_KEY}, /* PKCS#1 */
	    {"IO", "", PKISN_OBJECT_PRIVATE_KEY},  /* SEC1 */
	    {"IS", "", PKISN_OBJECT_PKCS12},
	    {"D?", "", PKISN_OBJECT_PKCS7},
	};
	char outer[SHAPE_MAX + 1], inner[SHAPE_MAX + 1];

	/* Windows, NSS and Bouncy Castle write these two with indefinite lengths. */
	if (pkisn_span_starts(der, "\x30\x80\x06"))
		return PKISN_OBJECT_PKCS7;
	if (pkisn_span_starts(der, "\x30\x80\x02\x01\x03"))
		return PKISN_OBJECT_PKCS12;
	shape_of(shape_of(der, outer), inner);
	for (size_t i = 0; i < PKISN_COUNT(shapes); i++)
		if (pkisn_span_starts(pkisn_span_of(outer), shapes[i].outer) &&
		    pkisn_span_starts(pkisn_span_of(inner), shapes[i].inner))
			return shapes[i].kind;
	return PKISN_OBJECT_UNKNOWN;
}

static bool
deliver(const scanner *s, const pkisn_object *object, pkisn_error *err)
{
	return s->visit(s->arg, object, err) || pkisn_fail_in(err, "%s", s->in->path);
}

static bool
contains(pkisn_span span, const char *needle)
{
	return pkisn_span_find(span, needle) < span.len;
}

/* RFC 1421 headers are the lines up to the last one with a colon. */
static pkisn_span
take_headers(pkisn_reader *body)
{
	const uint8_t *colon = memrchr(body->rest.data, ':', body->rest.len);
	pkisn_span headers = {body->rest.data, 0};

	if (colon != NULL) {
		pkisn_get(body, (size_t)(colon - headers.data));
		pkisn_get_line(body);
		headers.len = (size_t)(body->rest.data - headers.data);
	}
	return headers;
}

static void
classify(pkisn_object *object)
{
	pkisn_reader reader = {.rest = object->data};
	pkisn_der first;

	object->kind = kind_of_der(object->data);
	if (contains(object->headers, "DEK-Info:"))
		object->kind = PKISN_OBJECT_ENCRYPTED_KEY;
	else if (strcmp(object->label, "TRUSTED CERTIFICATE") == 0 &&
	    pkisn_der_next(&reader, &first))
		object->data = first.whole; /* OpenSSL's trust settings follow it */
	/* A damaged block must be reported by its parser, never passed over as a stranger. */
	else if (strcmp(object->label, "PKISN REVOCATION") == 0)
		object->kind = PKISN_OBJECT_REVOCATION;
	else if (object->kind == PKISN_OBJECT_UNKNOWN && strcmp(object->label, "CERTIFICATE") == 0)
		object->kind = PKISN_OBJECT_CERT;
}

/* The block runs from after BEGIN to before END. */
static bool
visit_block(scanner *s, pkisn_span block, pkisn_error *err)
{
	pkisn_reader reader = {.rest = block};
	char label[LABEL_MAX];
	pkisn_object object = {.label = label};

	pkisn_text_escape(label, sizeof(label), pkisn_get(&reader, pkisn_span_find(block, DASHES)));
	pkisn_get(&reader, strlen(DASHES));
	object.headers = take_headers(&reader);
	pkisn_buf_truncate(&s->data, 0);
	if (reader.failed || contains(block, BEGIN) ||
	    (object.headers.len > 0 && !contains(object.headers, "Proc-Type:")) ||
	    !pkisn_base64_decode(&s->data, reader.rest, true))
		return pkisn_buf_ok(&s->data, err) &&
		    pkisn_fail(err, PKISN_INPUT, "%s: a %s block is damaged; copy the file again",
		        s->in->path, reader.failed ? "PEM" : label);
	object.data = pkisn_buf_span(&s->data);
	classify(&object);
	return deliver(s, &object, err);
}

static bool
visit_any_block(scanner *s, pkisn_span block, pkisn_error *err)
{
	pkisn_buf plain = {.secret = s->data.secret};
	bool ok;

	if (memchr(block.data, '\\', block.len) == NULL)
		return visit_block(s, block, err);
	pkisn_put_unescaped(&plain, block);
	ok = pkisn_buf_ok(&plain, err) && visit_block(s, pkisn_buf_span(&plain), err);
	pkisn_buf_free(&plain);
	return ok;
}

static pkisn_span
unread(const scanner *s)
{
	pkisn_span window = pkisn_buf_span(&s->in->window);

	return (pkisn_span){window.data + s->used, window.len - s->used};
}

/* Reads on until the needle is in sight. *at is its offset in what is unread, or the end. */
static bool
seek(scanner *s, const char *needle, size_t *at, pkisn_error *err)
{
	while ((*at = pkisn_span_find(unread(s), needle)) == unread(s).len && !s->in->ended) {
		size_t doubled = 2 * unread(s).len;

		if (unread(s).len > PKISN_FILE_MAX)
			return pkisn_fail(err, PKISN_INPUT,
			    "%s: too large: %d MiB go by without a whole PEM block; is it the "
			    "right file?",
			    s->in->path, (int)(PKISN_FILE_MAX >> 20));
		pkisn_buf_consume(&s->in->window, s->used);
		s->used = 0;
		do {
			if (!pkisn_input_more(s->in, err))
				return false;
		} while (!s->in->ended && s->in->window.len < doubled &&
		    s->in->window.len <= PKISN_FILE_MAX);
	}
	return true;
}

/*
 * Whether what lies between blocks is only prose. If a block that lost its first line, or is in
 * another encoding, were passed over, a file would seem to be about the certificate after it.
 */
static bool
is_prose(pkisn_span text)
{
	while (text.len > 0 && text.data[text.len - 1] == '\0')
		text.len--; /* some programs write a string's terminator */
	return !contains(text, END) && memchr(text.data, '\0', text.len) == NULL;
}

static bool
scan_pem(scanner *s, size_t at, pkisn_error *err)
{
	while (is_prose((pkisn_span){unread(s).data, at})) {
		if (at == unread(s).len)
			return true;
		s->used += at + strlen(BEGIN);
		if (!seek(s, END, &at, err))
			return false;
		if (at == unread(s).len)
			return pkisn_fail(err, PKISN_INPUT,
			    "%s: the last PEM block is cut short; copy the file again",
			    s->in->path);
		if (!visit_any_block(s, (pkisn_span){unread(s).data, at}, err))
			return false;
		s->used += at + strlen(END);
		if (!seek(s, BEGIN, &at, err))
			return false;
	}
	return pkisn_fail(err, PKISN_INPUT,
	    "%s: a PEM block has lost its BEGIN line, or PEM is mixed with DER or UTF-16; put the "
	    "file together again",
	    s->in->path);
}

static bool
only_padding(pkisn_span span)
{
	for (size_t i = 0; i < span.len; i++)
		if (span.data[i] != '\n' && span.data[i] != '\r')
			return false;
	return true;
}

/* Several DER objects may follow one another. Anything else is a single unknown object. */
static bool
scan_binary(const scanner *s, pkisn_span data, pkisn_error *err)
{
	pkisn_reader reader = {.rest = data};

	do {
		pkisn_object object = {
		    kind_of_der(reader.rest), "", pkisn_span_of(""), reader.rest};
		pkisn_der element;

		if (object.kind == PKISN_OBJECT_UNKNOWN && reader.rest.len < data.len)
			return pkisn_fail(err, PKISN_INPUT,
			    "%s: stray bytes follow the DER; copy the file again", s->in->path);
		if (object.kind != PKISN_OBJECT_UNKNOWN && pkisn_der_next(&reader, &element))
			object.data = element.whole;
		else
			pkisn_get(&reader, reader.rest.len);
		if (!deliver(s, &object, err))
			return false;
	} while (!only_padding(reader.rest));
	return true;
}

/* *found is false if the text has no such PEM. */
static bool
scan_encoded_pem(const scanner *outer, bool *found, pkisn_error *err)
{
	pkisn_input in = {
	    .path = outer->in->path, .window.secret = outer->data.secret, .ended = true};
	scanner s = {
	    .in = &in, .data.secret = outer->data.secret, .visit = outer->visit, .arg = outer->arg};
	bool ok;

	*found = pkisn_put_encoded_pem(&in.window, unread(outer));
	ok = pkisn_buf_ok(&in.window, err) &&
	    (!*found || scan_pem(&s, pkisn_span_find(unread(&s), BEGIN), err));
	pkisn_buf_free(&s.data);
	pkisn_buf_free(&in.window);
	return ok;
}

static bool
scan(scanner *s, pkisn_error *err)
{
	bool encoded = false;
	size_t at;

	if (!seek(s, BEGIN, &at, err))
		return false;
	if (at < unread(s).len && pkisn_container_name(unread(s)) != NULL &&
	    kind_of_der(unread(s)) == PKISN_OBJECT_UNKNOWN)
		return pkisn_fail(err, PKISN_INPUT, "%s: is %s; take the files out of it first",
		    s->in->path, pkisn_container_name(unread(s)));
	/* DER is DER, even if some field of it quotes a PEM block. */
	if (at < unread(s).len && kind_of_der(unread(s)) == PKISN_OBJECT_UNKNOWN)
		return scan_pem(s, at, err);
	if (!pkisn_input_rest(s->in, err))
		return false;
	if (only_padding(unread(s)))
		return pkisn_fail(err, PKISN_INPUT, "%s: is empty", s->in->path);
	if (kind_of_der(unread(s)) == PKISN_OBJECT_UNKNOWN && !scan_encoded_pem(s, &encoded, err))
		return false;
	if (encoded)
		return true;
	if (kind_of_der(unread(s)) == PKISN_OBJECT_UNKNOWN &&
	    pkisn_base64_decode(&s->data, unread(s), true))
		return scan_binary(s, pkisn_buf_span(&s->data), err);
	return pkisn_buf_ok(&s->data, err) && scan_binary(s, unread(s), err);
}

bool
pkisn_objects_scan(pkisn_input *in, pkisn_object_visitor *visit, void *arg, pkisn_error *err)
{
	scanner s = {.in = in, .data.secret = in->window.secret, .visit = visit, .arg = arg};
	bool ok = scan(&s, err);

	pkisn_buf_free(&s.data);
	return ok;
}
