#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "tree/tile.h"

#define PREFIX "tile/"

pkisn_tile
pkisn_tile_of(int level, uint64_t index, uint64_t size)
{
	uint64_t nodes = level > 0 ? size >> (PKISN_TILE_HEIGHT * level) : size,
	         full = nodes / PKISN_TILE_WIDTH;

	return (pkisn_tile){level, index,
	    index < full        ? PKISN_TILE_WIDTH
	        : index == full ? (unsigned)(nodes % PKISN_TILE_WIDTH)
	                        : 0};
}

pkisn_tile_name
pkisn_tile_format(pkisn_tile tile)
{
	char level[16] = "entries", groups[40] = "", partial[16] = "";
	uint64_t unit = 1;
	pkisn_tile_name name;

	if (tile.level != PKISN_TILE_ENTRIES)
		snprintf(level, sizeof(level), "%d", tile.level);
	while (tile.index / unit >= 1000)
		unit *= 1000;
	for (size_t at = 0; unit > 1; unit /= 1000, at += strlen("x000/"))
		snprintf(groups + at, sizeof(groups) - at, "x%03u/",
		    (unsigned)(tile.index / unit % 1000));
	if (tile.width < PKISN_TILE_WIDTH)
		snprintf(partial, sizeof(partial), ".p/%u", tile.width);
	snprintf(name.text, sizeof(name.text), PREFIX "%.7s/%.30s%03u%.6s", level, groups,
	    (unsigned)(tile.index % 1000), partial);
	return name;
}

bool
pkisn_tile_parse(const char *name, pkisn_tile *out)
{
	const char *partial = strstr(name, ".p/"), *at;
	uint64_t width = PKISN_TILE_WIDTH;

	if (strncmp(name, PREFIX, strlen(PREFIX)) != 0 ||
	    (at = strchr(name + strlen(PREFIX), '/')) == NULL ||
	    (partial != NULL &&
	        !pkisn_text_number(pkisn_span_of(partial + strlen(".p/")), PKISN_TILE_WIDTH,
	            &width)))
		return false;
	*out = (pkisn_tile){
	    name[strlen(PREFIX)] == 'e' ? PKISN_TILE_ENTRIES : name[strlen(PREFIX)] - '0', 0,
	    (unsigned)width};
	for (; *at != '\0' && at != partial; at++)
		if (*at >= '0' && *at <= '9')
			out->index = out->index * 10 + (uint64_t)(*at - '0');
	return out->level >= PKISN_TILE_ENTRIES && out->level < PKISN_TILE_LEVELS && width > 0 &&
	    strcmp(pkisn_tile_format(*out).text, name) == 0;
}
