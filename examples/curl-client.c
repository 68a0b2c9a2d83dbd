/*
 * Fetches a URL with libcurl, which must be built on OpenSSL, and requires PKISN.
 *
 *   cc curl-client.c $(pkg-config --cflags --libs pkisn libcurl) -o curl-client
 *   ./curl-client log.vkey vendor.pub roots.pem https://www.example/
 */
#include <stdio.h>

#include <curl/curl.h>
#include <pkisn/ssl.h>

static CURLcode
require_pkisn(CURL *curl, void *ssl_ctx, void *verifier)
{
	pkisn_error err;

	(void)curl;
	return pkisn_ssl_require(ssl_ctx, verifier, &err) ? CURLE_OK : CURLE_SSL_CONNECT_ERROR;
}

static CURLcode
fetch(const char *url, const char *roots, pkisn_verifier *verifier)
{
	CURL *curl = curl_easy_init();
	CURLcode result = CURLE_FAILED_INIT;

	if (curl != NULL && !curl_easy_setopt(curl, CURLOPT_URL, url) &&
	    !curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "https") &&
	    !curl_easy_setopt(curl, CURLOPT_CAINFO, roots) &&
	    !curl_easy_setopt(curl, CURLOPT_SSL_CTX_FUNCTION, require_pkisn) &&
	    !curl_easy_setopt(curl, CURLOPT_SSL_CTX_DATA, verifier))
		result = curl_easy_perform(curl);
	curl_easy_cleanup(curl);
	return result;
}

int
main(int argc, char **argv)
{
	pkisn_error err = {PKISN_USAGE, "usage: curl-client LOG_KEY VENDOR_KEY ROOTS URL"};
	pkisn_verifier *verifier;
	CURLcode result;

	if (argc != 5 || !pkisn_verifier_load(argv[1], argv[2], argv[3], &verifier, &err)) {
		fprintf(stderr, "%s\n", err.message);
		return 2;
	}
	if ((result = fetch(argv[4], argv[3], verifier)) != CURLE_OK)
		fprintf(stderr, "%s\n", curl_easy_strerror(result));
	pkisn_verifier_free(verifier);
	return result == CURLE_OK ? 0 : 1;
}
