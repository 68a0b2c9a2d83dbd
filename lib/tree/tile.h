/* The names of C2SP tiles. */
#ifndef TREE_TILE_H
#define TREE_TILE_H

#include "base/buf.h"

#define PKISN_TILE_HEIGHT 8
#define PKISN_TILE_WIDTH 256
#define PKISN_TILE_LEVELS 8
#define PKISN_TILE_ENTRIES (-1) /* in place of a level: a bundle of entries */

#define PKISN_BUNDLE_MAX ((size_t)PKISN_TILE_WIDTH * (2 + 65535))

typedef struct {
	int level;
	uint64_t index;
	unsigned width; /* 0 if the tree has no such tile */
} pkisn_tile;

/* The tile as a tree of this size has it. */
pkisn_tile pkisn_tile_of(int level, uint64_t index, uint64_t size);

typedef struct {
	char text[64];
} pkisn_tile_name;

/* "tile/0/x001/234.p/5". */
pkisn_tile_name pkisn_tile_format(pkisn_tile tile);

/* Reads only what pkisn_tile_format() writes. */
PKISN_CHECK bool pkisn_tile_parse(const char *name, pkisn_tile *out);

#endif
