/* Name constraints from text, in the forms that every client can parse: RFC 5280, 4.2.1.10. */
#ifndef ISSUE_NAME_CONSTRAINTS_H
#define ISSUE_NAME_CONSTRAINTS_H

#include <openssl/x509v3.h>

#include "base/error.h"

/* The subtree is spelled as in cert-issue-with-rk(1). */
PKISN_CHECK bool pkisn_name_constraints_add(NAME_CONSTRAINTS *constraints, bool permitted,
    const char *subtree, pkisn_error *err);

#endif
