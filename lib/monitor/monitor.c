#include <inttypes.h>

#include "base/text.h"
#include "monitor/monitor.h"

bool
pkisn_monitor_read(const char *folder, pkisn_ledger *out, pkisn_error *err)
{
	pkisn_filename path = pkisn_file_in(folder, PKISN_MONITOR_DATABASE);

	*out = (pkisn_ledger){0};
	if (!pkisn_file_exists(path.text))
		return pkisn_fail(err, PKISN_INPUT,
		    "%s: holds no full copy of a log; pkisn-monitor, without --light, makes one",
		    folder);
	return pkisn_ledger_open(out, path.text, PKISN_STORE_READ, NULL, err) &&
	    pkisn_ledger_load(out, err) &&
	    (out->tree.update_count > 0 ||
	        pkisn_fail(err, PKISN_INPUT, "%s: the copy is still empty; run pkisn-monitor",
	            folder));
}

bool
pkisn_monitor_get_cursor(const pkisn_monitor *m, const char *name, uint64_t *out, pkisn_error *err)
{
	pkisn_buf text = {0};
	bool ok = pkisn_store_get(m->ledger.store, name, &text, err);

	if (!pkisn_text_number(pkisn_buf_span(&text), INT64_MAX, out))
		*out = 0;
	pkisn_buf_free(&text);
	return ok;
}

bool
pkisn_monitor_set_cursor(const pkisn_monitor *m, const char *name, uint64_t value, pkisn_error *err)
{
	pkisn_buf text = {0};
	bool ok;

	pkisn_put_format(&text, "%" PRIu64, value);
	ok = pkisn_store_set(m->ledger.store, name, &text, err);
	pkisn_buf_free(&text);
	return ok;
}
