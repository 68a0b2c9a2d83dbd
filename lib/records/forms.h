/* The readers of each form of records. Each is given an input whose window holds its beginning. */
#ifndef RECORDS_FORMS_H
#define RECORDS_FORMS_H

#include "records/reader.h"

/* record_objects.c: counts a record and hands it on; and reads certificates, CRLs and revocations.
 */
PKISN_CHECK bool pkisn_record_emit(pkisn_records_reader *r, pkisn_ca_record record,
    pkisn_error *err);
PKISN_CHECK bool pkisn_read_objects(pkisn_records_reader *r, pkisn_input *in, pkisn_error *err);

bool pkisn_resembles_index(pkisn_span start);
PKISN_CHECK bool pkisn_read_index(pkisn_records_reader *r, pkisn_input *in, pkisn_error *err);

bool pkisn_resembles_csv(pkisn_span start);
PKISN_CHECK bool pkisn_read_csv(pkisn_records_reader *r, pkisn_input *in, pkisn_error *err);

bool pkisn_resembles_json(pkisn_span start);
PKISN_CHECK bool pkisn_read_json(pkisn_records_reader *r, pkisn_input *in, pkisn_error *err);

/* From a file if the path is not NULL, and else from the bytes. */
PKISN_CHECK bool pkisn_read_sqlite(pkisn_records_reader *r, const char *path, pkisn_buf *bytes,
    pkisn_error *err);

#endif
