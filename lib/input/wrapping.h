/* What other programs put around PEM. */
#ifndef INPUT_WRAPPING_H
#define INPUT_WRAPPING_H

#include "base/buf.h"

#define PKISN_ENCODED_BEGIN "LS0tLS1CRUdJTi" /* "-----BEGIN " in base64 */

/* "a tar archive", for a file that begins like one; or NULL. */
const char *pkisn_container_name(pkisn_span start);

/* Appends a PEM block that stood in a JSON string, as Vault and cfssl write it. */
void pkisn_put_unescaped(pkisn_buf *out, pkisn_span block);

/* Appends the PEM that stands in a text as base64, as in a Kubernetes secret. False if there is
 * none. */
bool pkisn_put_encoded_pem(pkisn_buf *out, pkisn_span text);

#endif
