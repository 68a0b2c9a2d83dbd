/* Listening sockets, and the connections that owe us a request. */
#ifndef HTTP_LISTENER_H
#define HTTP_LISTENER_H

#include <pthread.h>
#include <stdatomic.h>
#include <sys/queue.h>

#include "base/buf.h"

#define PKISN_IDLE_SECONDS 15

/* Appends the host and port of the socket that was bound. */
PKISN_CHECK bool pkisn_listen(const char *address, int *fd, pkisn_buf *bound_to, pkisn_error *err);

typedef struct pkisn_peer {
	LIST_ENTRY(pkisn_peer) link;
	int fd;
	_Atomic int64_t
	    deadline; /* for its next header or its body; 0 while it is being answered */
} pkisn_peer;

typedef struct {
	pthread_mutex_t mutex;
	LIST_HEAD(, pkisn_peer) all;
} pkisn_peers;

/* NULL if memory ran out. */
pkisn_peer *pkisn_peer_add(pkisn_peers *peers, int fd);
void pkisn_peer_remove(pkisn_peers *peers, pkisn_peer *peer);

/* An idle timeout alone would let a byte now and then hold a connection for ever. */
void pkisn_peers_cut_slow(pkisn_peers *peers);

#endif
