# Tests and linters.

UNIT_TESTS = $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(wildcard tests/unit/*_test.c)) $(BUILD)/tests/prove
FIXTURES = $(BUILD)/tests/shim.so $(BUILD)/tests/faults.so $(BUILD)/tests/forge $(BUILD)/tests/rogue
BENCHMARKS = $(addprefix $(BUILD)/bench/,scale case-study register validate paths module)
FUZZ_TARGETS = $(notdir $(wildcard tests/fuzz/corpus/*))
FUZZ_OBJECTS = $(filter-out %/fuzzer.o,$(call objects,tests/fuzz/*.c tools/online/pkisn-submit/effect.c))
FUZZ_SECONDS ?= 600
PROVE_OBJECTS = $(call objects,tests/prove/*.c)
PROVE_STEPS ?= 4
SUPPORT = $(call objects,tests/support/*.c) $(ARCHIVE)
C_FILES = $(shell find lib hsm tools tests examples -name '*.[ch]')
SHELL_FILES = $(shell grep -rlE '^.!/.*(sh|bats)$$' .ci debian tools tests examples) $(shell find tools tests -name '*.bash')

.PHONY: test check quick run-chosen benchmarks failover plain-module check-bundle prove mutants fuzz bench soak lint lint-format lint-cppcheck lint-shell lint-man lint-layers format

test:
	@debian/need build demo deb test released
	@tests/fetch-sigsum build/sigsum || echo "sigsum-go could not be fetched, so its test is skipped."
	@$(MAKE) --no-print-directory check

check:
	@$(MAKE) --no-print-directory -j$(JOBS) run-chosen

# The unit tests but the slowest, and a short file or two about each part of the system.
QUICK_CLI = backup baseline config golden layers module mutants paper revoke stock transcript vendor verdicts-homes
QUICK = $(QUICK_CLI:%=tests/cli/%.bats) $(filter-out %/memory_test,$(UNIT_TESTS))

quick:
	@$(MAKE) --no-print-directory check TEST_FILES='$(QUICK)'

# Files start in this order. The longest come first, so that none is left to run alone at the end.
LONGEST = $(patsubst %,tests/cli/%.bats,install kills postgres monitor limits policy log witnesses tls \
	verdicts-keys verdicts-revocations verdicts-clients)
TEST_FILES = $(LONGEST) $(filter-out $(LONGEST),$(wildcard tests/cli/*.bats)) $(UNIT_TESTS)

# Many tests mostly wait for a log's next update, so several files share a core. Sanitized programs
# leave less of it idle.
AT_ONCE ?= $(shell echo $$(($(JOBS) * $(if $(SANITIZE),2,4))))

# ONLY=pattern picks test files by name.
CHOSEN := $(shell printf '%s\n' $(TEST_FILES) | grep -E -- '$(ONLY)')
CHOSEN_CLI = $(filter %.bats,$(CHOSEN))

# A bats file gets the programs and the fixtures, and a unit test that it or a helper names.
NAMED_BY_CLI = $(shell grep -ohE '\w+_test\b' $(CHOSEN_CLI) tests/cli/*.bash)
CLI_NEEDS = all $(FIXTURES) $(if $(SANITIZE),plain-module) \
	$(filter $(addprefix %/,$(NAMED_BY_CLI)),$(UNIT_TESTS)) \
	$(if $(filter tests/cli/released-0.1-% tests/cli/upgrade.bats,$(CHOSEN_CLI)),released-0.1) \
	$(if $(filter tests/cli/released-0.2-%,$(CHOSEN_CLI)),released-0.2)

run-chosen: $(filter $(UNIT_TESTS),$(CHOSEN)) $(if $(CHOSEN_CLI),$(CLI_NEEDS))
	@PLAIN="$(abspath $(BUILD))$(if $(SANITIZE),/plain)" BUILD="$(abspath $(BUILD))" SANITIZE="$(SANITIZE)" JOBS=$(JOBS) MAKEFLAGS= \
		AT_ONCE=$(AT_ONCE) tests/run $(CHOSEN)

failover:
	@debian/need build demo test failover
	@$(MAKE) --no-print-directory -j$(JOBS) all $(BUILD)/tests/forge
	@BUILD="$(abspath $(BUILD))" MAKEFLAGS= tests/run tests/failover/cluster.bats

# Other people's programs cannot load a sanitized module.
plain-module:
	@$(MAKE) --no-print-directory BUILD=$(BUILD)/plain SANITIZE= $(BUILD)/plain/lib/pkisn-openssl.so

include tests/released.mk

$(BUILD)/tests/%_test: $(BUILD)/obj/tests/unit/%_test.o $(FUZZ_OBJECTS) $(SUPPORT)
	@mkdir -p $(@D)
	$(call say,LD,$@)$(LINK) -o $@ $(filter %.o,$^) $(ARCHIVE) $(call libraries,cmocka $(ONLINE_PACKAGES))

$(BUILD)/tests/%: $(BUILD)/obj/tests/fixtures/%.o $(SUPPORT)
	@mkdir -p $(@D)
	$(call say,LD,$@)$(LINK) -o $@ $^ $(call libraries,$(ONLINE_PACKAGES))

$(PROGRAMS:%=$(BUILD)/bin/%): $(if $(findstring address,$(SANITIZE)),$(BUILD)/obj/tests/fixtures/softhsm-leak.o)

# These are loaded into other programs too, so they are never sanitized.
$(BUILD)/tests/%.so: tests/fixtures/%.c
	@mkdir -p $(@D)
	$(call say,CC,$<)$(CC) -std=gnu11 -D_GNU_SOURCE $(INCLUDES) $(WARNINGS) $(CFLAGS) -shared -fPIC -o $@ $<

$(BUILD)/tests/module_test: $(MODULE)

$(BUILD)/tests/history_test: $(filter-out %/main.o,$(PROVE_OBJECTS))

$(BUILD)/tests/prove: $(PROVE_OBJECTS) $(SUPPORT)
	@mkdir -p $(@D)
	$(call say,LD,$@)$(LINK) -o $@ $^ $(call libraries,$(ONLINE_PACKAGES))

prove:
	@debian/need build
	@$(MAKE) --no-print-directory -j$(JOBS) $(BUILD)/tests/prove
	@$(BUILD)/tests/prove $(PROVE_STEPS)

mutants:
	@debian/need build
	@$(MAKE) --no-print-directory -j$(JOBS) $(BUILD)/tests/prove
	@COMPILE='$(COMPILE) -w' OBJECTS='$(PROVE_OBJECTS) $(SUPPORT) $(call libraries,$(ONLINE_PACKAGES))' \
		tests/prove/mutants $(PROVE_STEPS)

fuzz:
	@debian/need build fuzz
	@$(MAKE) --no-print-directory -k -j$(JOBS) BUILD=$(BUILD)/fuzz CC=clang \
		SANITIZE=fuzzer-no-link,address,undefined $(FUZZ_TARGETS:%=fuzz/%)

fuzz/%: $(BUILD)/fuzzer
	@tests/fuzz/run $< $(FUZZ_SECONDS) $*

$(BUILD)/fuzzer: $(BUILD)/obj/tests/fuzz/fuzzer.o $(FUZZ_OBJECTS) $(SUPPORT)
	$(call say,LD,$@)$(LINK) -fsanitize=fuzzer -o $@ $^ $(call libraries,$(ONLINE_PACKAGES))

benchmarks: $(BENCHMARKS)

# ONLY picks sections, which the end of tests/bench/run lists.
bench:
	@debian/need build demo bench
	@$(MAKE) --no-print-directory -j$(JOBS) all $(BUILD)/tests/forge $(BUILD)/tests/rogue benchmarks
	@BUILD="$(abspath $(BUILD))" tests/bench/run $(ONLY)

$(BUILD)/bench/%: $(BUILD)/obj/tests/bench/%.o $(BUILD)/obj/tests/bench/bench_log.o $(SUPPORT)
	@mkdir -p $(@D)
	$(call say,LD,$@)$(LINK) -o $@ $^ $(call libraries,$(ONLINE_PACKAGES))

check-bundle:
	@debian/need bundle-test
	@$(MAKE) --no-print-directory bundle WITH=softhsm2
	tests/check-bundle $(BUILD)/pkisn-offline-$(VERSION)

# The server under ThreadSanitizer and load, killed 1,000 times on each database.
soak:
	@debian/need build demo test
	@KILLS=$${KILLS:-1000} $(MAKE) --no-print-directory check BUILD=$(BUILD)/thread SANITIZE=thread ONLY=kills

lint:
	@debian/need build test lint
	@$(MAKE) --no-print-directory -j$(JOBS) lint-format lint-shell lint-man lint-layers lint-cppcheck \
		$(patsubst %,tidy/%,$(filter %.c,$(C_FILES)))

lint-format:
	@clang-format --dry-run --Werror $(C_FILES)

lint-shell:
	@shellcheck --external-sources --source-path=SCRIPTDIR $(SHELL_FILES)

lint-man:
	@mandoc -Tlint -Wwarning man/*

lint-layers: all
	@tests/check-layers $(BUILD)/obj

lint-cppcheck:
	@cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability --std=c11 \
		--library=posix --inline-suppr --include=tests/cppcheck.h -Ilib/include -Ilib -I. lib hsm tools examples

tidy/%:
	$(call say,TIDY,$*)clang-tidy --quiet $* -- -std=gnu11 $(DEFINES) $(INCLUDES) $(WARNINGS) -fno-caret-diagnostics

format:
	@clang-format -i $(C_FILES)
