/* Making and freeing a state. It stays at one address all its life. */
#ifndef STATE_LIFETIME_H
#define STATE_LIFETIME_H

#include "state/state.h"

/* An empty state. After a failure *out is NULL. */
PKISN_CHECK bool pkisn_state_new(pkisn_state **out, pkisn_error *err);

/* Makes it empty again, even after a failure that left it good for nothing else. */
void pkisn_state_clear(pkisn_state *state);

/* Takes NULL too. */
void pkisn_state_free(pkisn_state *state);

#endif
