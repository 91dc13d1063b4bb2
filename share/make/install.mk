# Installing, and the source archive
PREFIX     ?= /usr/local
prefix     ?= $(PREFIX)
includedir ?= $(prefix)/include
libdir     ?= $(prefix)/lib

# Not $(abspath), which splits at spaces. A shell need not expand the ~ in prefix=~/opt.
absolute = $(shell realpath -ms -- '$(if $(filter ~%,$(firstword $1)),$(subst ~,$(HOME),$1),$1)')
to-include = $(DESTDIR)$(call absolute,$(includedir))
to-lib     = $(DESTDIR)$(call absolute,$(libdir))

space := $(subst ,, )
pc-directory = -e 's|@$1@|$(subst $(space),\\$(space),$(call absolute,$($1)))|'

HEADERS  := $(patsubst include/%,%,$(sort $(shell find include -name '*.h')))
PC_FILES := epbm.pc epbm-petsc.pc epbm-slepc.pc
ARCHIVE  := epbm-$(VERSION)

.PHONY: install uninstall dist

# The library suits one build of PETSc, and the name "PETSc" may lead pkg-config to another, or to none.
# So epbm.pc requires copies of the two files that this build used.
install: $(LIBRARY) fortran petsc-found ## install under prefix (default /usr/local), below DESTDIR if that is set
	@for header in $(HEADERS); do install -D -m 644 include/$$header '$(to-include)'/$$header || exit; done
	@install -d '$(to-lib)/pkgconfig'
	@install -m 755 $(BUILD)/lib/$(LIBRARY_FILE) '$(to-lib)'
	@$(call link-library-names,$(to-lib))
	@[ ! -f $(FORTRAN_LIBRARY) ] || { install -m 644 $(FORTRAN_LIBRARY) '$(to-lib)' && install -m 644 $(FORTRAN_MODULE) '$(to-include)'; }
	@sed $(foreach name,prefix includedir libdir,$(call pc-directory,$(name))) -e 's|@version@|$(VERSION)|' -e 's|@ccompiler@|$(CC)|' \
	  -e 's|@rpaths@|$(PETSC_RPATHS)|' -e "s|@fortran@|$$([ ! -f $(FORTRAN_LIBRARY) ] || echo '-lepbmfortran ')|" share/epbm.pc.in > '$(to-lib)/pkgconfig/epbm.pc'
	@cat '$(call petsc-query,--variable=pcfiledir PETSc)/PETSc.pc' > '$(to-lib)/pkgconfig/epbm-petsc.pc'
	@sed 's/^Requires:.*/Requires: epbm-petsc/' '$(call petsc-query,--variable=pcfiledir SLEPc)/SLEPc.pc' > '$(to-lib)/pkgconfig/epbm-slepc.pc'
	@cd '$(to-lib)/pkgconfig' && chmod 644 $(PC_FILES)
	@echo "Installed epbm $(VERSION). To build against it, add $(call absolute,$(libdir))/pkgconfig to PKG_CONFIG_PATH."

uninstall: ## remove what install put under the same prefix and DESTDIR
	@for header in $(HEADERS) epbm.mod; do rm -f '$(to-include)'/$$header || exit; done
	@for file in $(LIBRARY_FILE) $(SONAME) libepbm.so libepbmfortran.a $(PC_FILES:%=pkgconfig/%); do rm -f '$(to-lib)'/$$file || exit; done
	@[ ! -d '$(to-include)/epbm' ] || find '$(to-include)/epbm' -type d -empty -delete

dist: ## write the source archive, build/epbm-<version>.tar.gz
	@mkdir -p $(BUILD)
	@tar -czf $(BUILD)/$(ARCHIVE).tar.gz --sort=name --owner=0 --group=0 --exclude=__pycache__ --transform='s|^|$(ARCHIVE)/|S' \
	  makefile pyproject.toml docs examples include share src tests $(wildcard *.md LICENSE* .ci .clang-* .flake8 .gitignore .mypy.ini)
	@echo "Wrote $(BUILD)/$(ARCHIVE).tar.gz"
