/*
 * The filters of a TCRL. The first has the leaves that were revoked some time ago, and each further
 * one has what has changed since the one before. Tomorrow's list repeats the large ones, so its
 * delta is small. The log's entries alone decide the times, so a monitor arrives at the same bytes.
 */
#ifndef EXPORT_TCRL_LAYERS_H
#define EXPORT_TCRL_LAYERS_H

#include "state/state.h"

/* Appends the layers for the log as it stood at a time, which the state must have passed. */
PKISN_CHECK bool pkisn_tcrl_layers_build(const pkisn_state *state, int64_t time, pkisn_buf *out,
    pkisn_error *err);

#endif
