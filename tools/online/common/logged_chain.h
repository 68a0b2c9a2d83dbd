/* A chain, its root and its commitment, for the programs that are given only the chain. */
#ifndef ONLINE_COMMON_LOGGED_CHAIN_H
#define ONLINE_COMMON_LOGGED_CHAIN_H

#include "input/load.h"
#include "tools/online/common/log_link.h"
#include "validate/algorithm1.h"

/* Starts as {0}. */
typedef struct {
	const pkisn_loader *loader;  /* for the chain, or NULL */
	pkisn_validation validation; /* with its pool and its path */
	pkisn_certs roots;
	pkisn_staple staple; /* bound to that path */
	pkisn_buf bytes;     /* of the staple, if it came from a file */
} logged_chain;

/* The commitment comes from a staple or a receipt or, if that is NULL, from the log. */
PKISN_CHECK bool logged_chain_find(logged_chain *s, const pkisn_api_client *log, const char *chain,
    const char *staple, pkisn_error *err);
void logged_chain_free(logged_chain *s);

#endif
