/*
 * An exact filter: of the keys that it was built from, it tells which are members. For any other
 * key its answer is arbitrary. It follows Schanck, "Clubcards for the WebPKI", 2025: one ribbon has
 * a few bits of each member's fingerprint, and a second has the truth for every key that matches
 * the first.
 */
#ifndef TCRL_FILTER_H
#define TCRL_FILTER_H

#include "tcrl/ribbon.h"

typedef enum {
	PKISN_FILTER_UNUSED,
	PKISN_FILTER_OTHER,
	PKISN_FILTER_MEMBER
} pkisn_filter_role;

typedef struct {
	const pkisn_hash *keys;
	const uint8_t *roles; /* a pkisn_filter_role for each key */
	size_t count;
} pkisn_filter_input;

/* Views into what was read. */
typedef struct {
	uint8_t salt[16];
	pkisn_ribbon fingerprints, members;
} pkisn_filter;

/* Appends the filter. The same keys and roles, in the same order, always give the same bytes. */
PKISN_CHECK bool pkisn_filter_build(const pkisn_filter_input *input, pkisn_buf *out,
    pkisn_error *err);

void pkisn_get_filter(pkisn_reader *reader, pkisn_filter *out);
bool pkisn_filter_has(const pkisn_filter *filter, const pkisn_hash *key);

#endif
