/* A list of spared ids in a file: one PEM block for each part. */
#ifndef TREE_SPARED_FILE_H
#define TREE_SPARED_FILE_H

#include "input/load.h"
#include "tree/spared.h"

/* Appends the parts from "first" on, or as many of them as "count" says. The list must be whole. */
void pkisn_put_spared_pem(pkisn_buf *out, const pkisn_spared_list *list, size_t first,
    size_t count);

/* Fills an empty list, and fails unless the ids give the root and count that name it. */
PKISN_CHECK bool pkisn_spared_load(const char *path, const pkisn_spared *name,
    pkisn_spared_list *out, pkisn_error *err);

#endif
