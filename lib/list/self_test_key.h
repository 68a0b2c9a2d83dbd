/* The two CA keys that every list covers for pkisn-self-test. */
#ifndef LIST_SELF_TEST_KEY_H
#define LIST_SELF_TEST_KEY_H

#include <stdbool.h>

#include <openssl/evp.h>

/*
 * Every list cuts one of them off. Anyone can make them, and nothing else trusts them. NULL if
 * memory ran out.
 */
EVP_PKEY *pkisn_self_test_key(bool cut_off);

#endif
