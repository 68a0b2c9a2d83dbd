/* libFuzzer's way in. TARGET names the parser. */
#include <stdlib.h>
#include <string.h>

#include <sodium.h>

#include "tests/fuzz/targets.h"
#include "tests/support/pki.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len);

static const fuzz_target *
find(const fuzz_target *table, const char *name)
{
	while (table->name != NULL && strcmp(table->name, name) != 0)
		table++;
	return table->name != NULL ? table : NULL;
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	static const fuzz_target *target;
	const char *name = getenv("TARGET");

	if (target == NULL) {
		must(name != NULL && sodium_init() >= 0);
		must((target = find(offline_targets, name)) != NULL ||
		    (target = find(online_targets, name)) != NULL ||
		    (target = find(log_targets, name)) != NULL ||
		    (target = find(folder_targets, name)) != NULL ||
		    (target = find(http_targets, name)) != NULL ||
		    (target = find(token_targets, name)) != NULL ||
		    (target = find(issuing_targets, name)) != NULL);
	}
	target->run((pkisn_span){data, len});
	return 0;
}
