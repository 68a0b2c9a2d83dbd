# The released commit, built from history for the tests that hold later versions to it.

RELEASED_COMMIT = 679aef58c1584f0f55b76160e68be5b5d4c93e9a
# Not below $(BUILD), so that the plain and the sanitized build share it.
RELEASED_BUILDS ?= build/released
RELEASED = $(abspath $(RELEASED_BUILDS))/$(RELEASED_COMMIT)

export RELEASED

.PHONY: released
released: $(RELEASED)/built

# It is built with its own Makefile's defaults: of the environment, only PATH gets through. Its
# runbook test needs forge. Without the commit nothing is made, and the tests that need it skip.
$(RELEASED)/built:
	@if test -e .git && git rev-parse -q --verify '$(RELEASED_COMMIT)^{commit}' >/dev/null; then \
		echo "Building the released commit in $(@D)" && \
		rm -rf $(@D) && mkdir -p $(@D) && git archive $(RELEASED_COMMIT) | tar -x -C $(@D) && \
		env -i PATH="$$PATH" make -s -j$(JOBS) -C $(@D) V=1 all build/tests/forge && touch $@; \
	fi
