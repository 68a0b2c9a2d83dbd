/* The routes that only read: the log, a full monitor and a light one all answer them alike. */
#ifndef API_READ_ROUTES_H
#define API_READ_ROUTES_H

#include "http/server.h"
#include "ledger/ledger.h"

#define PKISN_DELTA_MAX 16384 /* entries in one answer */

typedef struct {
	pthread_rwlock_t lock; /* the owner writes under it */
	const pkisn_log_key *key;
	const pkisn_timetree *tree;
	pkisn_ledger *ledger; /* NULL in a light monitor */
	pkisn_buf note;       /* the checkpoint with its cosignatures, or nothing */
	pkisn_buf cosigned;   /* the last such note that has a quorum, or nothing */

	/* Only the log has these. Its tree may be an update ahead of what is published. */
	const pkisn_signed_root *published; /* which has no entries while nothing is */
	pkisn_tree_source source;           /* of the TimeTree, with no need of the database */
	pkisn_store *bulk_store; /* a second handle, on which long reads hold up no write */
	pkisn_signer *signer;    /* for pending revocations */
	atomic_bool writes;

	_Atomic int64_t last_cosignature; /* when a witness gave one, or 0 */
	atomic_bool failing;
	atomic_bool ahead;            /* of the clock, so that clients refuse its roots */
	_Atomic int64_t last_unknown; /* when a monitor last raised that event, or 0 */
} pkisn_read_context;

/* A steady stream of readers must not keep an update out. */
#define PKISN_READ_LOCK PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP

/* Each takes a pkisn_read_context. The second needs its ledger. */
extern const pkisn_route pkisn_tree_routes[], pkisn_ledger_routes[];

#endif
