/* A throwaway site on loopback, below one of the two CA keys that every list has. */
#ifndef PKISN_SELF_TEST_TEST_SITE_H
#define PKISN_SELF_TEST_TEST_SITE_H

#include "base/output.h"
#include "http/server.h"

/* Starts as {0}. */
typedef struct {
	pkisn_filename ca_path, cert_path;
	pkisn_buf cert, key;
	pkisn_server *server;
} test_site;

/* Writes its certificates into a folder, and serves it. Stop it even after a failure. */
PKISN_CHECK bool test_site_start(test_site *site, bool forged, const char *folder,
    pkisn_error *err);
void test_site_stop(test_site *site);

#endif
