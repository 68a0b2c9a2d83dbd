# PKISN. The targets are described in README.md.

VERSION := $(shell sed -n 's/^\#define PKISN_VERSION "\(.*\)"/\1/p' lib/include/pkisn/base.h)
ABI = 0
BUILD ?= build

OFFLINE = rk-keygen cert-issue-with-rk rk-revoke sk-revoke-leaf rk-inspect rk-drill rk-restore \
	rk-probe rk-replace-vendor crl-issue
ONLINE = pkisn-log pkisn-submit pkisn-staple pkisn-verify pkisn-monitor pkisn-impact pkisn-tcrl \
	pkisn-check-cure pkisn-export pkisn-self-test
PROGRAMS = $(OFFLINE) $(ONLINE)

# libpkisn is what a TLS client links. The other layers go only into the programs.
CLIENT_LAYERS = base x509 input revocation tree tcrl validate
CLIENT_PACKAGES = libssl libcrypto libsodium
OFFLINE_PACKAGES = $(CLIENT_PACKAGES) p11-kit-1 popt jansson libgfshare libseccomp
ONLINE_PACKAGES = $(OFFLINE_PACKAGES) libmicrohttpd libcurl sqlite3 libpq libarchive yajl

# Asked when first needed, so that "make test" can install the packages before that.
PKG_CONFIG ?= pkg-config
p11_kit = $(shell $(PKG_CONFIG) --variable=$(1) p11-kit-1)
INCLUDES = $(eval INCLUDES := -Ilib/include -Ilib -I. \
	-DP11_MODULE_PATH=\"$(call p11_kit,p11_module_path)\" \
	-DP11_MODULE_CONFIGS=\"$(call p11_kit,p11_module_configs)\" \
	$(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $(ONLINE_PACKAGES))))$(INCLUDES)
# libcsv has no file for pkg-config.
libraries = $(shell $(PKG_CONFIG) --libs $(1)) $(if $(filter sqlite3,$(1)),-lcsv)

CFLAGS ?= -O2 -g
DEFINES = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DOPENSSL_API_COMPAT=30000
WARNINGS = -Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wvla -Wwrite-strings \
	-Wstrict-prototypes -Wmissing-prototypes -Wimplicit-fallthrough $(WERROR)
# Do not add -ftrivial-auto-var-init. With it, GCC 12 clears the padding of an initialized structure
# at wrong offsets once it has passed a large array, and so zeroes members (GCC bug 115527).
HARDENING = -fPIC -fstack-protector-strong -fstack-clash-protection \
	$(if $(filter x86_64,$(shell uname -m)),-fcf-protection) \
	-U_FORTIFY_SOURCE $(if $(SANITIZE),,-D_FORTIFY_SOURCE=3)
SANITIZERS = $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all -fno-omit-frame-pointer)
COMPILE = $(CC) -std=gnu11 -pthread $(DEFINES) $(INCLUDES) $(WARNINGS) $(HARDENING) $(SANITIZERS) \
	-ffunction-sections -ffile-prefix-map=$(CURDIR)=. $(CPPFLAGS) $(CFLAGS)
LINK = $(CC) -pthread $(SANITIZERS) $(CFLAGS) $(LDFLAGS) \
	-Wl,-z,relro,-z,now,-z,noexecstack,--as-needed,--gc-sections

objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(sort $(wildcard $(1))))
CLIENT_OBJECTS = $(call objects,$(CLIENT_LAYERS:%=lib/%/*.c))
ARCHIVE = $(BUILD)/obj/internal.a
SHARED = $(BUILD)/lib/libpkisn.so.$(VERSION)
MODULE = $(BUILD)/lib/pkisn-openssl.so

.PHONY: all demo clean
.DELETE_ON_ERROR:
.SECONDARY:
.SECONDEXPANSION:

all: $(PROGRAMS:%=$(BUILD)/bin/%) $(SHARED) $(MODULE)

$(BUILD)/obj/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(call say,CC,$<)$(COMPILE) -MMD -MP -c -o $@ $<

$(ARCHIVE): $(call objects,lib/*/*.c hsm/*.c tools/common/*.c tools/*/common/*.c)
	@rm -f $@
	$(call say,AR,$@)$(AR) qcsD $@ $^

# A program is one file, or one folder that holds its main.c. An offline one cannot reach an HTTP or
# database library even by accident: none is on its link line.
$(BUILD)/bin/%: $$(call objects,tools/*/$$*.c tools/*/$$*/*.c) $(ARCHIVE)
	@mkdir -p $(@D)
	$(call say,LD,$@)$(LINK) -pie -o $@ $^ \
		$(call libraries,$(if $(filter $*,$(OFFLINE)),$(OFFLINE_PACKAGES),$(ONLINE_PACKAGES)))

$(SHARED): $(CLIENT_OBJECTS) lib/libpkisn.map
	@mkdir -p $(@D)
	$(call say,LD,$@)$(LINK) -shared -o $@ $(CLIENT_OBJECTS) $(call libraries,$(CLIENT_PACKAGES)) \
		-Wl,-soname,libpkisn.so.$(ABI),--version-script=lib/libpkisn.map,-z,defs,-z,nodelete

# The link fails if the module reaches code that needs any library but OpenSSL. A sanitizer keeps
# all code, reached or not.
$(MODULE): $(call objects,tools/hosts/openssl/*.c lib/list/*.c) $(CLIENT_OBJECTS) tools/hosts/openssl/exports.map
	@mkdir -p $(@D)
	$(call say,LD,$@)$(LINK) -shared -o $@ $(filter %.o,$^) \
		$(call libraries,libssl libcrypto $(if $(SANITIZE),libsodium)) \
		-Wl,--version-script=$(filter %.map,$^),-z,defs,-z,nodelete

demo:
	@debian/need build demo
	@$(MAKE) --no-print-directory -j$(JOBS) all
	@PATH="$(abspath $(BUILD))/bin:$$PATH" examples/demo.sh $(BUILD)

clean:
	rm -rf $(BUILD)

JOBS ?= $(shell nproc)
say = $(if $(V),,@printf '  %-3s %s\n' $(1) $(2);)

include debian/install.mk tests/rules.mk
-include $(wildcard $(BUILD)/obj/*/*.d $(BUILD)/obj/*/*/*.d $(BUILD)/obj/*/*/*/*.d)
