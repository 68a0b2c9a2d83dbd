#!/usr/bin/env bats
# A log on PostgreSQL. tests/failover has the same on a cluster that fails.
load common
load online
load postgres

setup() {
	enter "$BATS_TEST_TMPDIR"
	start_postgres
}

@test "the store's tests pass on PostgreSQL" {
	TEST_DATABASE=$DATABASE status 0 store_test
	never_says SKIP
}
