#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <openssl/crypto.h>

#include "base/time.h"
#include "http/address.h"
#include "http/listener.h"

static bool
put_address(int fd, pkisn_buf *bound_to)
{
	struct sockaddr_storage bound = {0};
	socklen_t len = sizeof(bound);
	pkisn_address name;

	if (getsockname(fd, (struct sockaddr *)&bound, &len) != 0 ||
	    getnameinfo((struct sockaddr *)&bound, len, name.host, sizeof(name.host), name.port,
	        sizeof(name.port), NI_NUMERICHOST | NI_NUMERICSERV) != 0)
		return false;
	pkisn_put_format(bound_to, bound.ss_family == AF_INET6 ? "[%s]:%s" : "%s:%s", name.host,
	    name.port);
	return true;
}

bool
pkisn_listen(const char *address, int *fd, pkisn_buf *bound_to, pkisn_error *err)
{
	struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, *found;
	pkisn_address name;
	int result;
	bool ok;

	if (!pkisn_address_parse(address, &name, err))
		return false;
	if ((result = getaddrinfo(name.host, name.port, &hints, &found)) != 0)
		return pkisn_fail(err, PKISN_SYSTEM, "%s: %s", address, gai_strerror(result));
	*fd = socket(found->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	ok = (*fd >= 0 && setsockopt(*fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
	         bind(*fd, found->ai_addr, found->ai_addrlen) == 0 && listen(*fd, SOMAXCONN) == 0 &&
	         put_address(*fd, bound_to)) ||
	    pkisn_fail_errno(err, PKISN_SYSTEM, address, "listen");
	if (!ok && *fd >= 0)
		close(*fd);
	freeaddrinfo(found);
	return ok;
}

pkisn_peer *
pkisn_peer_add(pkisn_peers *peers, int fd)
{
	pkisn_peer *peer = OPENSSL_malloc(sizeof(*peer));

	if (peer == NULL)
		return NULL;
	*peer = (pkisn_peer){
	    .fd = fd, .deadline = pkisn_time_steady_ms() + PKISN_IDLE_SECONDS * INT64_C(1000)};
	pthread_mutex_lock(&peers->mutex);
	LIST_INSERT_HEAD(&peers->all, peer, link);
	pthread_mutex_unlock(&peers->mutex);
	return peer;
}

void
pkisn_peer_remove(pkisn_peers *peers, pkisn_peer *peer)
{
	if (peer == NULL)
		return;
	pthread_mutex_lock(&peers->mutex);
	LIST_REMOVE(peer, link);
	pthread_mutex_unlock(&peers->mutex);
	OPENSSL_free(peer);
}

void
pkisn_peers_cut_slow(pkisn_peers *peers)
{
	/* libmicrohttpd cannot answer a request whose header is unfinished. */
	static const char refusal[] =
	    "HTTP/1.1 408 Request Timeout\r\nConnection: close\r\nContent-Length: 0\r\n\r\n";
	int64_t now = pkisn_time_steady_ms();

	pthread_mutex_lock(&peers->mutex);
	for (pkisn_peer *peer = LIST_FIRST(&peers->all); peer != NULL;
	     peer = LIST_NEXT(peer, link)) {
		int64_t deadline = peer->deadline;

		if (deadline != 0 && now > deadline &&
		    atomic_compare_exchange_strong(&peer->deadline, &deadline, 0)) {
			send(peer->fd, refusal, sizeof(refusal) - 1, MSG_DONTWAIT | MSG_NOSIGNAL);
			shutdown(peer->fd, SHUT_RDWR);
		}
	}
	pthread_mutex_unlock(&peers->mutex);
}
