/* Gathering cosignatures, with a thread for each witness, so that none holds up anything else. */
#ifndef LOG_WITNESSES_H
#define LOG_WITNESSES_H

#include "log/log.h"
#include "tree/witness_policy.h"

/* Asks those of the policy that have a URL. The file of roots for HTTPS may be NULL. */
PKISN_CHECK bool pkisn_witnesses_start(pkisn_log *log, const pkisn_witness_policy *policy,
    const char *ca_file, pkisn_error *err);

/* Once the sequencer has stopped, and even if starting failed. */
void pkisn_witnesses_stop(pkisn_log *log);

/* For the writer's sequencer: stores and publishes what has come in. */
PKISN_CHECK bool pkisn_witnesses_publish(pkisn_log *log, pkisn_error *err);

#endif
