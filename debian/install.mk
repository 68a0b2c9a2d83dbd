# Installing and packaging. The same source and compiler give the same bytes.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
MODULEDIR ?= $(LIBDIR)/pkisn
INCLUDEDIR ?= $(PREFIX)/include
MANDIR ?= $(PREFIX)/share/man
DOCDIR ?= $(PREFIX)/share/doc/pkisn
COMPLETIONDIR ?= $(PREFIX)/share/bash-completion/completions

# The last commit's time or, in an unpacked tarball, the time that its files carry.
SOURCE_DATE_EPOCH ?= $(or $(shell test -e .git && git log -1 --format=%ct),$(shell date -r Makefile +%s))

HEADERS = $(notdir $(wildcard lib/include/pkisn/*.h))
PAGES = $(notdir $(wildcard man/*.[1-8]))
FUNCTIONS = $(shell sed -n 's/^[[:space:]]*\(pkisn_.*\);/\1/p' lib/libpkisn.map)
EXAMPLES = $(notdir $(wildcard examples/*))
LIBRARY_NAMES = libpkisn.so.$(VERSION) libpkisn.so.$(ABI) libpkisn.so

.PHONY: install uninstall dist deb bundle

install: all
	install -D -m 755 -t "$(DESTDIR)$(BINDIR)" $(PROGRAMS:%=$(BUILD)/bin/%)
	install -D -m 644 -t "$(DESTDIR)$(LIBDIR)" $(SHARED)
	install -D -m 644 -t "$(DESTDIR)$(MODULEDIR)" $(MODULE)
	ln -sf libpkisn.so.$(VERSION) "$(DESTDIR)$(LIBDIR)/libpkisn.so.$(ABI)"
	ln -sf libpkisn.so.$(ABI) "$(DESTDIR)$(LIBDIR)/libpkisn.so"
	install -D -m 644 -t "$(DESTDIR)$(INCLUDEDIR)/pkisn" $(HEADERS:%=lib/include/pkisn/%)
	sed -e 's|@LIBDIR@|$(LIBDIR)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|; s|@VERSION@|$(VERSION)|' \
		lib/pkisn.pc.in | install -D -m 644 /dev/stdin "$(DESTDIR)$(LIBDIR)/pkgconfig/pkisn.pc"
	@for page in $(PAGES); do \
		install -D -m 644 -t "$(DESTDIR)$(MANDIR)/man$${page##*.}" man/$$page || exit; done
	@for function in $(FUNCTIONS); do \
		ln -sf libpkisn.3 "$(DESTDIR)$(MANDIR)/man3/$$function.3" || exit; done
	@for program in $(PROGRAMS); do \
		install -D -m 644 tools/completion.bash "$(DESTDIR)$(COMPLETIONDIR)/$$program" || exit; done
	install -D -m 644 -t "$(DESTDIR)$(DOCDIR)" README.md SECURITY.md LICENSE
	install -D -m 644 -t "$(DESTDIR)$(DOCDIR)/examples" $(EXAMPLES:%=examples/%)
	chmod 755 "$(DESTDIR)$(DOCDIR)/examples/"*.sh

uninstall:
	rm -f $(PROGRAMS:%="$(DESTDIR)$(BINDIR)/%") $(PROGRAMS:%="$(DESTDIR)$(COMPLETIONDIR)/%") \
		$(LIBRARY_NAMES:%="$(DESTDIR)$(LIBDIR)/%") "$(DESTDIR)$(LIBDIR)/pkgconfig/pkisn.pc" \
		"$(DESTDIR)$(MODULEDIR)/pkisn-openssl.so" \
		$(HEADERS:%="$(DESTDIR)$(INCLUDEDIR)/pkisn/%") $(EXAMPLES:%="$(DESTDIR)$(DOCDIR)/examples/%") \
		$(foreach page,$(PAGES) $(FUNCTIONS:%=%.3),"$(DESTDIR)$(MANDIR)/man$(subst .,,$(suffix $(page)))/$(page)") \
		$(foreach file,README.md SECURITY.md LICENSE,"$(DESTDIR)$(DOCDIR)/$(file)")
	@for folder in "$(DESTDIR)$(MODULEDIR)" "$(DESTDIR)$(INCLUDEDIR)/pkisn" \
		"$(DESTDIR)$(DOCDIR)/examples" "$(DESTDIR)$(DOCDIR)"; do \
		[ ! -d "$$folder" ] || rmdir --ignore-fail-on-non-empty "$$folder"; done

dist:
	@mkdir -p $(BUILD)
	tar --create --sort=name --format=ustar --owner=0 --group=0 --numeric-owner --mode=u=rwX,go=rX \
		--mtime=@$(SOURCE_DATE_EPOCH) --transform='s|^|pkisn-$(VERSION)/|S' -I 'gzip -9n' \
		-f $(BUILD)/pkisn-$(VERSION).tar.gz \
		.ci .clang-format .clang-tidy .gitignore HACKING.md LICENSE Makefile README.md SECURITY.md debian examples hsm lib man tests tools

# dpkg-buildpackage writes into its source and beside it, so it gets a copy.
deb: dist
	@debian/need build deb
	rm -rf $(BUILD)/deb
	mkdir $(BUILD)/deb
	tar --extract -C $(BUILD)/deb -f $(BUILD)/pkisn-$(VERSION).tar.gz
	cd $(BUILD)/deb/pkisn-$(VERSION) && env -u MAKEFLAGS -u BUILD SOURCE_DATE_EPOCH=$(SOURCE_DATE_EPOCH) \
		dpkg-buildpackage --build=binary --no-sign --jobs=$(JOBS)
	cp $(BUILD)/deb/*_$(VERSION)_*.deb $(BUILD)

# WITH names further packages, such as the token's module.
bundle: deb
	debian/bundle $(BUILD)/pkisn-offline-$(VERSION) $(BUILD)/pkisn-offline_$(VERSION)_*.deb $(WITH)
