/*
 * case-study FOLDER: the paper's CA, as a log that ends now. A week ago a thief had one certificate
 * registered. The CA's own records go to standard output.
 */
#include "base/time.h"
#include "tests/bench/bench_log.h"

#define HONEST 139086
#define SPAN (3226 * PKISN_DAY) /* eight years and ten months */
#define HOUR INT64_C(3600)

int
main(int argc, char **argv)
{
	static leaf leaves[HONEST + 1];
	static bench_log s;
	int64_t end = pkisn_time_now() - 2 * HOUR;
	leaf *forged = &leaves[HONEST];

	must(argc == 2);
	bench_log_begin(&s, argv[1], end - SPAN);
	for (int64_t i = 0; i <= HONEST; i++)
		leaves[i] = (leaf){.serial = (uint64_t)i,
		    .not_before = end - SPAN + i * SPAN / HONEST,
		    .not_after = end + 365 * PKISN_DAY};
	forged->not_before = end - 7 * PKISN_DAY;
	bench_log_forge(&s, leaves, HONEST + 1);
	for (leaf *l = leaves; l < forged; l++) {
		while (s.next < l->not_before)
			bench_log_update(&s, HOUR);
		if (forged->der.len > 0 && s.next >= forged->not_before)
			bench_log_add_leaf(&s, forged);
		cert_print(&l->der);
		bench_log_add_leaf(&s, l);
	}
	bench_log_update(&s, HOUR);
	bench_log_publish(&s);
	bench_log_end(&s);
	return 0;
}
