/* The contents of a TCRL, which the vendor builds and a monitor builds again. */
#ifndef EXPORT_TCRL_BODY_H
#define EXPORT_TCRL_BODY_H

#include "state/state.h"

/* Whether so many unexpired leaves have revocations that a filter saves more than a few kB. */
bool pkisn_tcrl_needs_filter(const pkisn_state *state, int64_t time);

/*
 * Appends the body for the log as it stood at a time, which the state must have passed, by the
 * rules of that time. The first rules have no filter.
 */
PKISN_CHECK bool pkisn_tcrl_body_build(const pkisn_state *state, int64_t time, bool filtered,
    pkisn_buf *out, unsigned *encoding, pkisn_error *err);

#endif
