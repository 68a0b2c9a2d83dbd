/* The JSON in which a log or a mirror says what an entry does. It is not signed. */
#ifndef API_EFFECT_ANSWERS_H
#define API_EFFECT_ANSWERS_H

#include "state/state.h"

/* Each is refused if the log has nothing with that id. */
typedef bool pkisn_answer_maker(const pkisn_state *state, const pkisn_hash *id, pkisn_buf *out,
    pkisn_error *err);

/* Of a revocation, a CA's certificate, and a replacement of the vendor's key. */
pkisn_answer_maker pkisn_answer_effect, pkisn_answer_home, pkisn_answer_replacement;

#endif
