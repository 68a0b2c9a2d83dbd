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

struct pkisn_http_client {
	pkisn_endpoint endpoint;
	size_t url_len;    /* without a last slash */
	const char *shown; /* the URL, past any password in it */
	CURLM *multi;
	struct curl_slist *headers;
	pkisn_request *waiting;
	pkisn_retry_budget budget;
};

bool
pkisn_http_client_new(const pkisn_endpoint *endpoint, pkisn_http_client **out, pkisn_error *err)
{
	const char *url = endpoint->url, *at = strrchr(url, '@');
	pkisn_http_client *client;

	if (OPENSSL_strncasecmp(url, "http://", strlen("http://")) != 0 &&
	    OPENSSL_strncasecmp(url, "https://", strlen("https://")) != 0)
		return pkisn_fail(err, PKISN_USAGE, "a URL begins with https:// or http://");
	if (curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK ||
	    (client = OPENSSL_zalloc(sizeof(*client))) == NULL)
		return pkisn_fail_memory(err);
	*client = (pkisn_http_client){.endpoint = *endpoint,
	    .url_len = strlen(url),
	    .budget.seconds = endpoint->retry_seconds,
	    .shown = at != NULL ? at + 1 : url,
	    .multi = curl_multi_init(),
	    .headers = curl_slist_append(NULL, "Content-Type: application/octet-stream")};
	while (url[client->url_len - 1] == '/')
		client->url_len--;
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

static bool
configure(const pkisn_http_client *client, pkisn_request *request, CURL *easy)
{
	pkisn_buf url = {0};
	bool ok;

	pkisn_put_format(&url, "%.*s%s", (int)client->url_len, client->endpoint.url,
	    pkisn_buf_text(&request->path));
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
	request->transfer = curl_easy_init();
	request->done = request->transfer == NULL ||
	    !configure(client, request, request->transfer) ||
	    curl_multi_add_handle(client->multi, request->transfer) != CURLM_OK;
	if (request->done) {
		end_transfer(client, request);
		pkisn_error_set(&request->error, PKISN_SYSTEM,
		    "%s: cannot make a request; is that a URL?", client->shown);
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
		    client->shown, request->status, pkisn_buf_text(&request->path),
		    why != NULL ? why : "is this the right URL?");
	json_decref(object);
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
		pkisn_error_set(&request->error, PKISN_SYSTEM, "%s: %s", client->shown,
		    result == CURLE_WRITE_ERROR ? "the answer is too large"
		                                : curl_easy_strerror(result));
	else if (request->status != 200)
		explain_status(client, request);
	request->done = !pkisn_retry_schedule(&client->budget, &request->retry,
	    pkisn_retry_may_help(result, request->status), asked_seconds);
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

static void
work(pkisn_http_client *client)
{
	const CURLMsg *message;
	int count;

	restart_due(client, NULL);
	curl_multi_perform(client->multi, &count);
	while ((message = curl_multi_info_read(client->multi, &count)) != NULL)
		finish_transfer(client, message->easy_handle, message->data.result);
}

bool
pkisn_http_client_finish(pkisn_http_client *client, pkisn_request *request, pkisn_error *err)
{
	for (bool first = true; !request->done; first = false) {
		if (client->endpoint.interrupted != NULL && client->endpoint.interrupted()) {
			restart_due(client, request);
			end_transfer(client, request);
			pkisn_error_set(&request->error, PKISN_SYSTEM, "interrupted");
			request->done = true;
			break;
		}
		if (!first)
			curl_multi_poll(client->multi, NULL, 0, POLL_MS, NULL);
		work(client);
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
