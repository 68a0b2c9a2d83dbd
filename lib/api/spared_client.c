#include "api/spared_client.h"
#include "revocation/export.h"

#define ANSWER_MAX 16384
#define NOT_FOUND 404

bool
pkisn_api_post_spared(const pkisn_api_client *remote, const pkisn_revocation *revocation,
    const pkisn_certs *chain, const pkisn_spared_list *list, pkisn_error *err)
{
	bool ok = true;

	for (size_t first = 0; ok && first < list->part_count;
	     first += PKISN_SUBMISSION_PARTS_MAX) {
		pkisn_request request = {.limit = ANSWER_MAX};

		pkisn_put_text(&request.path, "/v1/spared");
		pkisn_put_export(&request.body, revocation, pkisn_buf_span(&chain->at[0]->der),
		    chain->at + 1, chain->count - 1);
		pkisn_put_spared_pem(&request.body, list, first, PKISN_SUBMISSION_PARTS_MAX);
		ok = pkisn_http_client_call(remote->client, &request, err);
		if (request.status == NOT_FOUND)
			pkisn_error_set(err, PKISN_REFUSED,
			    "this log cannot spare anything; ask its operator to upgrade it");
		pkisn_request_free(&request);
	}
	return ok;
}
