# Installing and packaging. The same source and compiler give the same bytes.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
MANDIR ?= $(PREFIX)/share/man
DOCDIR ?= $(PREFIX)/share/doc/pkisn
COMPLETIONDIR ?= $(PREFIX)/share/bash-completion/completions

# The last commit's time or, in an unpacked tarball, the time that its files carry.
SOURCE_DATE_EPOCH ?= $(or $(shell test -e .git && git log -1 --format=%ct),$(shell date -r Makefile +%s))

HEADERS = $(notdir $(wildcard lib/include/pkisn/*.h))
PAGES = $(notdir $(wildcard man/*.[1-8]))
EXAMPLES = $(notdir $(wildcard examples/*))
LIBRARY_NAMES = libpkisn.so.$(VERSION) libpkisn.so.$(ABI) libpkisn.so

.PHONY: install uninstall dist deb

install: all
	install -D -m 755 -t "$(DESTDIR)$(BINDIR)" $(PROGRAMS:%=$(BUILD)/bin/%)
	install -D -m 644 -t "$(DESTDIR)$(LIBDIR)" $(SHARED)
	ln -sf libpkisn.so.$(VERSION) "$(DESTDIR)$(LIBDIR)/libpkisn.so.$(ABI)"
	ln -sf libpkisn.so.$(ABI) "$(DESTDIR)$(LIBDIR)/libpkisn.so"
	install -D -m 644 -t "$(DESTDIR)$(INCLUDEDIR)/pkisn" $(HEADERS:%=lib/include/pkisn/%)
	sed -e 's|@LIBDIR@|$(LIBDIR)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|; s|@VERSION@|$(VERSION)|' \
		lib/pkisn.pc.in | install -D -m 644 /dev/stdin "$(DESTDIR)$(LIBDIR)/pkgconfig/pkisn.pc"
	@for page in $(PAGES); do \
		install -D -m 644 -t "$(DESTDIR)$(MANDIR)/man$${page##*.}" man/$$page || exit; done
	@for program in $(PROGRAMS); do \
		install -D -m 644 tools/completion.bash "$(DESTDIR)$(COMPLETIONDIR)/$$program" || exit; done
	install -D -m 644 -t "$(DESTDIR)$(DOCDIR)" README.md SECURITY.md LICENSE
	install -D -m 644 -t "$(DESTDIR)$(DOCDIR)/examples" $(EXAMPLES:%=examples/%)
	chmod 755 "$(DESTDIR)$(DOCDIR)/examples/"*.sh

uninstall:
	rm -f $(PROGRAMS:%="$(DESTDIR)$(BINDIR)/%") $(PROGRAMS:%="$(DESTDIR)$(COMPLETIONDIR)/%") \
		$(LIBRARY_NAMES:%="$(DESTDIR)$(LIBDIR)/%") "$(DESTDIR)$(LIBDIR)/pkgconfig/pkisn.pc" \
		$(HEADERS:%="$(DESTDIR)$(INCLUDEDIR)/pkisn/%") $(EXAMPLES:%="$(DESTDIR)$(DOCDIR)/examples/%") \
		$(foreach page,$(PAGES),"$(DESTDIR)$(MANDIR)/man$(subst .,,$(suffix $(page)))/$(page)") \
		$(foreach file,README.md SECURITY.md LICENSE,"$(DESTDIR)$(DOCDIR)/$(file)")
	@for folder in "$(DESTDIR)$(INCLUDEDIR)/pkisn" "$(DESTDIR)$(DOCDIR)/examples" "$(DESTDIR)$(DOCDIR)"; do \
		[ ! -d "$$folder" ] || rmdir --ignore-fail-on-non-empty "$$folder"; done

dist:
	@mkdir -p $(BUILD)
	tar --create --sort=name --format=ustar --owner=0 --group=0 --numeric-owner --mode=u=rwX,go=rX \
		--mtime=@$(SOURCE_DATE_EPOCH) --transform='s|^|pkisn-$(VERSION)/|' -I 'gzip -9n' \
		-f $(BUILD)/pkisn-$(VERSION).tar.gz \
		.ci .clang-format .clang-tidy .gitignore HACKING.md LICENSE Makefile README.md SECURITY.md debian examples hsm lib man tests tools

deb: all
	rm -rf $(BUILD)/deb
	$(MAKE) --no-print-directory -s install DESTDIR=$(BUILD)/deb/all PREFIX=/usr \
		LIBDIR=/usr/lib/$$(dpkg-architecture -qDEB_HOST_MULTIARCH)
	SOURCE_DATE_EPOCH=$(SOURCE_DATE_EPOCH) debian/make-debs $(BUILD) $(VERSION) $(ABI) $(OFFLINE)
