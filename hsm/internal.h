/* What the files of this folder share. */
#ifndef HSM_INTERNAL_H
#define HSM_INTERNAL_H

#include <pthread.h>

#include <p11-kit/pkcs11.h>
#include <p11-kit/uri.h>

#include "hsm/hsm.h"

#define HSM_MODULES_MAX 16
#define HSM_FOUND_MAX 256
#define HSM_KEY_ID_QUERY "x-key-id"
#define HSM_TEMPLATE_MAX 28
#define HSM_TRIAL_LABEL "pkisn-trial"

typedef struct {
	char *path, *name; /* the name is p11-kit's, or NULL */
	void *library;
	CK_FUNCTION_LIST *call;
	bool started; /* by us */
} hsm_module;

struct hsm_token {
	const hsm_access *access;
	P11KitUri *uri;
	hsm_module modules[HSM_MODULES_MAX];
	size_t module_count;

	const hsm_module *module;
	CK_FUNCTION_LIST *call;
	CK_SLOT_ID slot_id;
	CK_TOKEN_INFO info;
	char label[33], serial[17], model[17];
	CK_SESSION_HANDLE session;
	pthread_mutex_t signing;     /* a session does one thing at a time */
	bool login_failed;           /* so the PIN is never sent again */
	bool leftover;               /* a key could not be taken back */
	unsigned refused_options[2]; /* when it generated a key, and when it imported one */
	pkisn_buf wanted_label;
	pkisn_buf pin; /* kept for keys that ask again at each signature */
};

struct hsm_key {
	pkisn_signer signer;
	hsm_token *token;
	CK_OBJECT_HANDLE handle;
	CK_OBJECT_HANDLE public_handle; /* if we have just made it */
	hsm_origin origin;
	bool always_authenticate;
	pkisn_buf label, id, uri;
};

typedef struct {
	CK_ATTRIBUTE at[HSM_TEMPLATE_MAX];
	CK_ULONG numbers[HSM_TEMPLATE_MAX];
	CK_BBOOL flags[HSM_TEMPLATE_MAX];
	CK_ULONG count;
} hsm_template;

typedef struct {
	CK_OBJECT_HANDLE at[HSM_FOUND_MAX];
	CK_ULONG count;
} hsm_found;

/* result.c */
void hsm_error(const hsm_token *token, CK_RV result, const char *doing, pkisn_error *err);

typedef struct {
	char text[128];
} hsm_result_text;

hsm_result_text hsm_result_describe(CK_RV result);
#define hsm_fail(...) (hsm_error(__VA_ARGS__), false)
/* Whether the token refused a request as such, and is not failing. */
bool hsm_rejected(CK_RV result);
void hsm_warn(const hsm_token *token, pkisn_span lines);

/* uri.c */
PKISN_CHECK bool hsm_uri_parse(const char *text, P11KitUri **out, pkisn_error *err);
void hsm_uri_free(P11KitUri *uri);
/* Empty if the URI lacks the attribute. */
pkisn_span hsm_uri_attribute(P11KitUri *uri, CK_ATTRIBUTE_TYPE type);
/* The class that its type names, by default a private key. */
CK_OBJECT_CLASS hsm_uri_class(P11KitUri *uri);
/* Names a token and, unless label and id are both empty, a private key in it. */
void hsm_put_uri(pkisn_buf *out, const CK_TOKEN_INFO *info, const hsm_module *module,
    pkisn_span label, pkisn_span id);
/* Adds to a URI of ours the id of the public key. */
void hsm_put_uri_key_id(pkisn_buf *uri, const pkisn_hash *id);
/* A URI of ours with the file, unless that is NULL, as its pin-source. */
void hsm_put_uri_with_pin_file(pkisn_buf *out, const char *text, const char *pin_file);

/* module.c */
PKISN_CHECK bool hsm_modules_load(hsm_token *token, pkisn_error *err);
void hsm_module_unload(hsm_module *module);
/* The module, if a printed URI needs to name it, or NULL. */
const hsm_module *hsm_module_for_uri(const hsm_token *token, const hsm_module *module);

/* module_config.c; both are left empty if p11-kit has no such file */
PKISN_CHECK bool hsm_module_config_read(const char *name, pkisn_buf *path, pkisn_buf *arguments,
    pkisn_error *err);
void hsm_module_config_parse(pkisn_span text, pkisn_buf *module, pkisn_buf *arguments);

/* token_info.c */
void hsm_keep_info(hsm_token *token, const CK_TOKEN_INFO *info);

/* token.c; the token must be the one that it was */
PKISN_CHECK bool hsm_reopen(hsm_token *token, pkisn_error *err);

/* login.c */
const char *hsm_pin_file(const hsm_token *token);
PKISN_CHECK bool hsm_login_again(hsm_token *token, pkisn_error *err);
/* In a new session, with the PIN that has worked before, and with nobody to ask. */
PKISN_CHECK bool hsm_login_unattended(hsm_token *token, pkisn_error *err);

/* object.c; a template refers to the bytes that are added to it */
void hsm_add_bytes(hsm_template *template, CK_ATTRIBUTE_TYPE type, pkisn_span value);
void hsm_add_number(hsm_template *template, CK_ATTRIBUTE_TYPE type, CK_ULONG value);
void hsm_add_flag(hsm_template *template, CK_ATTRIBUTE_TYPE type, bool value);
CK_RV hsm_search(const hsm_token *token, hsm_template *template, hsm_found *out);
/* Objects of a class, with the label and the id where those are not empty. */
PKISN_CHECK bool hsm_find(const hsm_token *token, CK_OBJECT_CLASS class, pkisn_span label,
    pkisn_span id, hsm_found *out, pkisn_error *err);
/* Replaces the buffer's contents, with nothing if the object lacks the attribute. */
PKISN_CHECK bool hsm_read(const hsm_token *token, CK_OBJECT_HANDLE object, CK_ATTRIBUTE_TYPE type,
    pkisn_buf *out, pkisn_error *err);
/* Whether the token says that the flag has this value. */
bool hsm_flag_is(const hsm_token *token, CK_OBJECT_HANDLE object, CK_ATTRIBUTE_TYPE type,
    bool value);

/* pubkey.c */
/* Leaves *out as it is if the object, a key or a certificate, does not tell. */
PKISN_CHECK bool hsm_object_public_key(const hsm_token *token, CK_OBJECT_CLASS class,
    CK_OBJECT_HANDLE object, pkisn_key **out, pkisn_error *err);
/* From CKA_EC_PARAMS and CKA_EC_POINT. */
PKISN_CHECK bool hsm_point_parse(pkisn_span params, pkisn_span point, pkisn_key **out,
    pkisn_error *err);
CK_KEY_TYPE hsm_key_type(pkisn_key_type type);
void hsm_put_curve(pkisn_buf *out, pkisn_key_type type, bool by_name);

/* pairing.c; gives the key its public half, or succeeds without one if that is nowhere */
PKISN_CHECK bool hsm_pair(hsm_key *key, const hsm_hints *hints, pkisn_error *err);

/* role_tag.c */
void hsm_put_tagged_id(pkisn_buf *out, pkisn_role role, hsm_origin origin);
void hsm_put_tagged_subject(pkisn_buf *out, pkisn_role role, hsm_origin origin);
PKISN_CHECK bool hsm_role_tag_read(hsm_key *key, pkisn_error *err);
/* Sets the key's role and origin, if the value holds a tag. */
bool hsm_role_tag_parse(pkisn_span value, hsm_key *key);

/* once_only_record.c; takes a record numbered above *highest, and is false if it cannot be read */
bool hsm_use_parse(pkisn_span value, uint32_t *highest, hsm_use *use);

/* key.c */
PKISN_CHECK bool hsm_key_load(hsm_token *token, CK_OBJECT_HANDLE handle, const hsm_hints *hints,
    hsm_key **out, pkisn_error *err);
/* The same, but the public half may be missing. It is not looked for without hints. */
PKISN_CHECK bool hsm_key_inspect(hsm_token *token, CK_OBJECT_HANDLE handle, const hsm_hints *hints,
    hsm_key **out, pkisn_error *err);

/* key_order.c */
CK_MECHANISM_TYPE hsm_generating_mechanism(pkisn_key_type type);
/* Sets the error, and returns false. */
bool hsm_lacks_algorithm(const hsm_token *token, const hsm_key_order *order, pkisn_error *err);
PKISN_CHECK bool hsm_check_offered(const hsm_token *token, const hsm_key_order *order,
    pkisn_error *err);
/* Fails if more objects than ours have the URI's label or id. */
PKISN_CHECK bool hsm_check_free(const hsm_token *token, CK_OBJECT_CLASS class, CK_ULONG ours,
    pkisn_error *err);

/* sign.c */
PKISN_CHECK bool hsm_sign(pkisn_signer *signer, const pkisn_scheme *scheme, pkisn_span message,
    pkisn_buf *signature, pkisn_error *err);
/* For a digest that we made or, if whole, for the message itself. */
CK_MECHANISM_TYPE hsm_signing_mechanism(const pkisn_scheme *scheme, bool whole);

#endif
