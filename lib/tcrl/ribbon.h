/*
 * A table that gives each of some keys its value, in little more space than the values take. It
 * does not hold the keys, so any other key gets an arbitrary value. This is the "standard ribbon"
 * of Dillinger and Walzer, "Ribbon filter: practically smaller than Bloom and Xor", 2021.
 */
#ifndef TCRL_RIBBON_H
#define TCRL_RIBBON_H

#include "base/buf.h"

#define PKISN_RIBBON_BITS_MAX 31

/* It must look random to whoever chose the inputs. */
typedef struct {
	uint8_t bytes[16];
} pkisn_ribbon_key;

typedef struct {
	pkisn_ribbon_key key;
	uint32_t value;
} pkisn_ribbon_row;

/* Views into what was read. */
typedef struct {
	unsigned bits;
	pkisn_span ends, columns;
} pkisn_ribbon;

/* Appends a table of values with so many bits. The order of the rows does not change it. */
PKISN_CHECK bool pkisn_ribbon_build(const pkisn_ribbon_row *rows, size_t count, unsigned bits,
    pkisn_buf *out, pkisn_error *err);

void pkisn_get_ribbon(pkisn_reader *reader, pkisn_ribbon *out);
uint32_t pkisn_ribbon_value(const pkisn_ribbon *ribbon, const pkisn_ribbon_key *key);

#endif
