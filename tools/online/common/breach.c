#include "tools/online/common/breach.h"
#include "monitor/monitor.h"

void
breach_init(breach *b)
{
	*b = (breach){
	    .options = {
	        {"dir", "DIR", "a full monitor's folder", .text = &b->folder, .required = true},
	        {"ca", "CERT", "the CA whose key was stolen", .text = &b->ca_path,
	            .required = true},
	        {"known", "PATH", "its records: files, folders or archives (repeatable)",
	            .list = &b->known},
	    }};
}

/* With no records, everything would look forged, and the CA's whole life would be cut off. */
static bool
check_some_used(const breach *b, pkisn_error *err)
{
	const pkisn_records *records = &b->records;

	if (records->key_count > 0)
		return true;
	pkisn_error_set(err, PKISN_INPUT,
	    "%s: holds no certificate, serial, fingerprint or revocation of this CA",
	    b->known.at[0]);
	for (size_t i = 0; i < records->file_count && i < 3; i++)
		if (records->files[i].account.problem != NULL)
			pkisn_error_add(err, "%s: %s", records->files[i].account.name,
			    records->files[i].account.problem);
	return false;
}

bool
breach_open(breach *b, pkisn_error *err)
{
	if (!pkisn_load_ca_chain(b->ca_path, &b->chain, err))
		return false;
	b->records.ca = b->chain.at[0];
	return (b->known.count == 0 ||
	           (pkisn_records_load(&b->records, b->known.at, b->known.count, err) &&
	               check_some_used(b, err))) &&
	    pkisn_monitor_read(b->folder, &b->ledger, err) &&
	    pkisn_impact_find_entries(&b->impact, &b->ledger, b->chain.at[0],
	        b->known.count > 0 ? &b->records : NULL, err);
}

void
breach_close(breach *b)
{
	pkisn_impact_free(&b->impact);
	pkisn_ledger_close(&b->ledger);
	pkisn_records_free(&b->records);
	pkisn_certs_free(&b->chain);
}
