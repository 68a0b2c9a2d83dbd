#include <string.h>

#include "tree/spared_file.h"

void
pkisn_put_spared_pem(pkisn_buf *out, const pkisn_spared_list *list, size_t first, size_t count)
{
	for (size_t i = first; i < list->part_count && i - first < count; i++) {
		pkisn_buf part = {0};

		pkisn_put_spared_part(&part, list, i);
		pkisn_put_pem(out, PKISN_SPARED_LABEL, pkisn_buf_span(&part));
		out->failed |= part.failed;
		pkisn_buf_free(&part);
	}
}

/* A file of several revocations may hold other lists too, or this one twice. */
static bool
take_part(void *arg, const pkisn_object *object, pkisn_error *err)
{
	pkisn_spared_list *list = arg;
	pkisn_spared_part part;

	return strcmp(object->label, PKISN_SPARED_LABEL) != 0 ||
	    (pkisn_spared_part_parse(object->data, &part, err) &&
	        (!pkisn_spared_equal(&part.name, &list->name) || pkisn_spared_is_whole(list) ||
	            pkisn_spared_add_part(list, &part, err)));
}

bool
pkisn_spared_load(const char *path, const pkisn_spared *name, pkisn_spared_list *out,
    pkisn_error *err)
{
	out->name = *name;
	return name->count == 0 ||
	    (pkisn_load_each(NULL, path, PKISN_BATCH_FILE_MAX, take_part, out, err) &&
	        (pkisn_spared_is_whole(out) ||
	            pkisn_fail(err, PKISN_INPUT,
	                "%s: holds only %zu of the %u spared ids; copy the whole file", path,
	                out->count, name->count)));
}
