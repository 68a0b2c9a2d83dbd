# The releases, built from history for the tests that hold later versions to them.

RELEASES = 0.1 0.2
RELEASED_COMMIT_0.1 = 679aef58c1584f0f55b76160e68be5b5d4c93e9a
RELEASED_COMMIT_0.2 = bead170806a35b67f3ed42e45e83f0f9cc0ae1c6
# Not below $(BUILD), so that the plain and the sanitized build share it.
RELEASED_BUILDS ?= build/released
RELEASED_ROOT = $(abspath $(RELEASED_BUILDS))

export RELEASED_ROOT

.PHONY: released $(RELEASES:%=released-%)
released: $(RELEASES:%=released-%)
$(RELEASES:%=released-%): released-%: $(RELEASED_ROOT)/%/built

# A release is built with its own Makefile, and unoptimized to save time. Only PATH and the compiler
# get through to it. Its runbook test needs forge. Without the commit nothing is made, and the tests
# that need it skip.
$(RELEASED_ROOT)/%/built:
	@if test -e .git && git rev-parse -q --verify '$(RELEASED_COMMIT_$*)^{commit}' >/dev/null; then \
		echo "Building release $* in $(@D)" && \
		rm -rf $(@D) && mkdir -p $(@D) && git archive $(RELEASED_COMMIT_$*) | tar -x -C $(@D) && \
		env -i PATH="$$PATH" make -s -j$(JOBS) -C $(@D) V=1 CC='$(CC)' CFLAGS='-O0 -pipe' \
			all build/tests/forge && touch $@; \
	fi
