#include <string.h>

#include <curl/curl.h>
#include <jansson.h>
#include <openssl/crypto.h>

#include "base/time.h"
#include "http/client.h"

#define CONNECT_SECONDS 10L
#define STALL_SECONDS 30L
#define POLL_MS 50
#define ERROR_BODY_MAX 16384

/* Where another server could answer, one that is silent is left sooner, and avoided for a while. */
#define SWITCH_MS 4000
#define AVOID_MS 15000

typedef struct {
	const char *url;
	size_t len;        /* without a last slash */
	const char *shown; /* past any password in it */
	int64_t avoid_until_ms;
} server;

struct pkisn_http_client {
	pkisn_endpoint endpoint;
	server servers[PKISN_URLS_MAX];
	size_t current; /* is used until it fails */
	CURLM *multi;
	struct curl_slist *headers;
	pkisn_request *waiting;
	pkisn_retry_budget budget;
};

static bool
check_urls(const pkisn_endpoint *endpoint, pkisn_error *err)
{
	if (endpoint->url_count == 0 || endpoint->url_count > PKISN_URLS_MAX)
		return pkisn_fail(err, PKISN_USAGE, "%s has 1 to %d URLs", endpoint->name,
		    PKISN_URLS_MAX);
	for (size_t i = 0; i < endpoint->url_count; i++)
		if (OPENSSL_strncasecmp(endpoint->urls[i], "http://", strlen("http://")) != 0 &&
		    OPENSSL_strncasecmp(endpoint->urls[i], "https://", strlen("https://")) != 0)
			return pkisn_fail(err, PKISN_USAGE,
			    "a URL begins with https:// or http://");
	return true;
}

static server
server_at(const char *url)
{
	const char *at = strrchr(url, '@');
	size_t len = strlen(url);

	while (url[len - 1] == '/')
		len--;
	return (server){url, len, at != NULL ? at + 1 : url, 0};
}

bool
pkisn_http_client_new(const pkisn_endpoint *endpoint, pkisn_http_client **out, pkisn_error *err)
{
	pkisn_http_client *client;

	if (!check_urls(endpoint, err))
		return false;
	if (curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK ||
	    (client = OPENSSL_zalloc(sizeof(*client))) == NULL)
		return pkisn_fail_memory(err);
	*client = (pkisn_http_client){.endpoint = *endpoint,
	    .budget.seconds = endpoint->retry_seconds,
	    .multi = curl_multi_init(),
	    .headers = curl_slist_append(NULL, "Content-Type: application/octet-stream")};
	for (size_t i = 0; i < endpoint->url_count; i++)
		client->servers[i] = server_at(endpoint->urls[i]);
	if (client->multi == NULL || client->headers == NULL ||
	    curl_slist_append(client->headers, "Expect:") == NULL ||
	    curl_multi_setopt(client->multi, CURLMOPT_MAXCONNECTS, 256L) != CURLM_OK) {
		pkisn_http_client_free(client);
		return pkisn_fail_memory(err);
	}
	*out = client;
	return true;
}

void
pkisn_http_client_free(pkisn_http_client *client)
{
	if (client == NULL)
		return;
	curl_multi_cleanup(client->multi);
	curl_slist_free_all(client->headers);
	OPENSSL_free(client);
	curl_global_cleanup();
}

static size_t
on_data(const char *data, size_t size, size_t count, void *arg)
{
	pkisn_request *request = arg;

	if (request->answer.len + size * count > request->limit + ERROR_BODY_MAX)
		return 0;
	pkisn_put(&request->answer, data, size * count);
	return request->answer.failed ? 0 : size * count;
}

/* curl's own limit is on an average, and so takes twice as long after a body was sent. */
static int
on_progress(void *arg, curl_off_t down_total, curl_off_t down, curl_off_t up_total, curl_off_t up)
{
	pkisn_request *request = arg;
	int64_t now_ms = pkisn_time_steady_ms();

	(void)down_total, (void)up_total;
	if (down + up != request->moved) {
		request->moved = down + up;
		request->moved_ms = now_ms;
	}
	return now_ms - request->moved_ms > SWITCH_MS;
}

static bool
configure(const pkisn_http_client *client, pkisn_request *request, CURL *easy)
{
	const server *to = &client->servers[request->server];
	pkisn_buf url = {0};
	bool ok;

	pkisn_put_format(&url, "%.*s%s", (int)to->len, to->url, pkisn_buf_text(&request->path));
	ok = !url.failed && !request->path.failed && !request->body.failed &&
	    !curl_easy_setopt(easy, CURLOPT_URL, pkisn_buf_text(&url)) &&
	    !curl_easy_setopt(easy, CURLOPT_PRIVATE, request) &&
	    !curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, on_data) &&
	    !curl_easy_setopt(easy, CURLOPT_WRITEDATA, request) &&
	    !curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L) &&
	    !curl_easy_setopt(easy, CURLOPT_ACCEPT_ENCODING, "gzip") &&
	    !curl_easy_setopt(easy, CURLOPT_USERAGENT, "pkisn/" PKISN_VERSION) &&
	    !curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT, CONNECT_SECONDS) &&
	    !curl_easy_setopt(easy, CURLOPT_LOW_SPEED_LIMIT, 100L) &&
	    !curl_easy_setopt(easy, CURLOPT_LOW_SPEED_TIME, STALL_SECONDS) &&
	    (client->endpoint.url_count == 1 ||
	        (!curl_easy_setopt(easy, CURLOPT_XFERINFOFUNCTION, on_progress) &&
	            !curl_easy_setopt(easy, CURLOPT_XFERINFODATA, request) &&
	            !curl_easy_setopt(easy, CURLOPT_NOPROGRESS, 0L))) &&
	    (client->endpoint.ca_file == NULL ||
	        (!curl_easy_setopt(easy, CURLOPT_CAINFO, client->endpoint.ca_file) &&
	            !curl_easy_setopt(easy, CURLOPT_CAPATH, NULL))) &&
	    (client->endpoint.cert == NULL ||
	        (!curl_easy_setopt(easy, CURLOPT_SSLCERT, client->endpoint.cert) &&
	            !curl_easy_setopt(easy, CURLOPT_SSLKEY, client->endpoint.key))) &&
	    (request->body.len == 0 ||
	        (!curl_easy_setopt(easy, CURLOPT_HTTPHEADER, client->headers) &&
	            !curl_easy_setopt(easy, CURLOPT_POSTFIELDSIZE, (long)request->body.len) &&
	            !curl_easy_setopt(easy, CURLOPT_POSTFIELDS, request->body.data)));
	pkisn_buf_free(&url);
	return ok;
}

static void
end_transfer(const pkisn_http_client *client, pkisn_request *request)
{
	if (request->transfer != NULL)
		curl_multi_remove_handle(client->multi, request->transfer);
	curl_easy_cleanup(request->transfer);
	request->transfer = NULL;
}

void
pkisn_http_client_start(pkisn_http_client *client, pkisn_request *request)
{
	pkisn_buf_truncate(&request->answer, 0);
	request->error.status = PKISN_OK;
	request->status = 0;
	request->server = client->current;
	request->moved = -1;
	request->transfer = curl_easy_init();
	request->done = request->transfer == NULL ||
	    !configure(client, request, request->transfer) ||
	    curl_multi_add_handle(client->multi, request->transfer) != CURLM_OK;
	if (request->done) {
		end_transfer(client, request);
		pkisn_error_set(&request->error, PKISN_SYSTEM,
		    "%s: cannot make a request; is that a URL?",
		    client->servers[request->server].shown);
	}
}

/* Only the server's own refusals are refusals. Anything else may be a proxy's, or a wrong URL. */
static void
explain_status(const pkisn_http_client *client, pkisn_request *request)
{
	json_t *object = json_loadb(pkisn_buf_text(&request->answer), request->answer.len, 0, NULL);
	const char *why = json_string_value(json_object_get(object, "error"));

	if (why != NULL && (request->status == 400 || request->status == 422))
		pkisn_error_set(&request->error, PKISN_REFUSED, "%s says: %s",
		    client->endpoint.name, why);
	else
		pkisn_error_set(&request->error, PKISN_SYSTEM, "%s: HTTP %ld for %.40s: %s",
		    client->servers[request->server].shown, request->status,
		    pkisn_buf_text(&request->path), why != NULL ? why : "is this the right URL?");
	json_decref(object);
}

/* Makes the next server that is not avoided the current one. False if there is no other. */
static bool
switch_server(pkisn_http_client *client, size_t failed, CURLcode result)
{
	size_t count = client->endpoint.url_count;
	int64_t now_ms = pkisn_time_steady_ms();

	if (result == CURLE_OPERATION_TIMEDOUT)
		client->servers[failed].avoid_until_ms = now_ms + AVOID_MS;
	for (size_t step = 1; client->current == failed && step < count; step++)
		if (client->servers[(failed + step) % count].avoid_until_ms <= now_ms)
			client->current = (failed + step) % count;
	return client->current != failed;
}

/* Each server is tried at once, whatever the budget. Only then does a request wait. */
static bool
schedule(pkisn_http_client *client, pkisn_request *request, CURLcode result, int64_t asked_seconds)
{
	bool may_help = pkisn_retry_may_help(result, request->status);

	if (may_help && switch_server(client, request->server, result) &&
	    ++request->servers_failed < client->endpoint.url_count) {
		request->retry.due_ms = 0;
		return true;
	}
	request->servers_failed = 0;
	return pkisn_retry_schedule(&client->budget, &request->retry, may_help, asked_seconds);
}

static void
finish_transfer(pkisn_http_client *client, CURL *easy, CURLcode result)
{
	pkisn_request *request = NULL;
	curl_off_t asked_seconds = 0;

	curl_easy_getinfo(easy, CURLINFO_PRIVATE, (char **)&request);
	curl_easy_getinfo(easy, CURLINFO_RESPONSE_CODE, &request->status);
	curl_easy_getinfo(easy, CURLINFO_RETRY_AFTER, &asked_seconds);
	end_transfer(client, request);
	if (result != CURLE_OK)
		pkisn_error_set(&request->error, PKISN_SYSTEM, "%s: %s",
		    client->servers[request->server].shown,
		    result == CURLE_WRITE_ERROR ? "the answer is too large"
		                                : curl_easy_strerror(result));
	else if (request->status != 200)
		explain_status(client, request);
	request->done = !schedule(client, request, result, asked_seconds);
	if (!request->done) {
		request->next = client->waiting;
		client->waiting = request;
	}
}

static void
restart_due(pkisn_http_client *client, const pkisn_request *abandoned)
{
	int64_t now = pkisn_time_steady_ms();

	for (pkisn_request **link = &client->waiting, *request; (request = *link) != NULL;) {
		if (request != abandoned && request->retry.due_ms > now) {
			link = &request->next;
			continue;
		}
		*link = request->next;
		if (request != abandoned)
			pkisn_http_client_start(client, request);
	}
}

void
pkisn_http_client_work(pkisn_http_client *client)
{
	const CURLMsg *message;
	int count;

	restart_due(client, NULL);
	curl_multi_perform(client->multi, &count);
	while ((message = curl_multi_info_read(client->multi, &count)) != NULL)
		finish_transfer(client, message->easy_handle,
		    message->data.result == CURLE_ABORTED_BY_CALLBACK ? CURLE_OPERATION_TIMEDOUT
		                                                      : message->data.result);
}

static bool
is_interrupted(const pkisn_endpoint *endpoint)
{
	return (endpoint->interrupted != NULL && endpoint->interrupted()) ||
	    (endpoint->stop != NULL && *endpoint->stop);
}

bool
pkisn_http_client_finish(pkisn_http_client *client, pkisn_request *request, pkisn_error *err)
{
	for (bool first = true; !request->done; first = false) {
		if (is_interrupted(&client->endpoint)) {
			restart_due(client, request);
			end_transfer(client, request);
			pkisn_error_set(&request->error, PKISN_SYSTEM, "interrupted");
			request->done = true;
			break;
		}
		if (!first)
			curl_multi_poll(client->multi, NULL, 0, POLL_MS, NULL);
		pkisn_http_client_work(client);
	}
	if (request->error.status != PKISN_OK)
		*err = request->error;
	return request->error.status == PKISN_OK;
}

bool
pkisn_http_client_call(pkisn_http_client *client, pkisn_request *request, pkisn_error *err)
{
	pkisn_http_client_start(client, request);
	return pkisn_http_client_finish(client, request, err);
}

void
pkisn_request_free(pkisn_request *request)
{
	pkisn_buf_free(&request->path);
	pkisn_buf_free(&request->body);
	pkisn_buf_free(&request->answer);
	request->retry = (pkisn_retry){0};
}
