# The shared library
version-part = $(shell awk '$$2 == "EPBM_VERSION_$1" {print $$3}' include/epbm.h)
VERSION := $(call version-part,MAJOR).$(call version-part,MINOR).$(call version-part,SUBMINOR)

# The soname is that of the oldest release whose programs still run. It stays while the interface only grows: tests/release checks that.
SONAME       := libepbm.so.0.1
LIBRARY_FILE := libepbm.so.$(VERSION)
LIBRARY      := $(BUILD)/lib/libepbm.so

# The kernels are compiled once for each instruction set, and the library picks one when it runs
KERNEL_SOURCES := src/kernels/loops.c src/kernels/single.c
COMPILER_FACTS := $(shell $(CC) -dM -E -x c /dev/null 2>/dev/null | grep -ow -e __x86_64__ -e __clang__)
KERNEL_ISAS    := Portable $(if $(filter __x86_64__,$(COMPILER_FACTS)),AVX2 AVX512)
KERNEL_CFLAGS  := -ffp-contract=fast $(if $(filter __clang__,$(COMPILER_FACTS)),,-fcx-limited-range)
AVX2_CFLAGS    := -mavx2 -mfma
AVX512_CFLAGS  := -mavx512f -mavx512vl -mavx512dq -mfma -mprefer-vector-width=512

LIBRARY_SOURCES := $(sort $(shell find src -name '*.c'))
KERNEL_OBJECTS  := $(foreach isa,$(KERNEL_ISAS),$(KERNEL_SOURCES:src/%.c=$(BUILD)/obj/%-$(isa).o))
LIBRARY_OBJECTS := $(patsubst src/%.c,$(BUILD)/obj/%.o,$(filter-out $(KERNEL_SOURCES),$(LIBRARY_SOURCES))) $(KERNEL_OBJECTS)
LIBRARY_CFLAGS  := -Isrc -fPIC -fvisibility=hidden $(OPENMP)
LIBRARY_LIBS    := $(OPENMP) $(PETSC_LIBS) $(BLAS_LIBS) -ldl -lm

# PetscFinalize() closes the library while OpenMP's idle threads still run code that came with it: hence nodelete
LIBRARY_LDFLAGS := -shared -Wl,-soname,$(SONAME) -Wl,-z,nodelete -Wl,--no-undefined -Wl,--version-script=share/make/symbols.map

link-library-names = ln -sf $(LIBRARY_FILE) '$1/$(SONAME)' && ln -sf $(SONAME) '$1/libepbm.so'

.PHONY: library
library: $(LIBRARY) ## build the library alone

$(BUILD)/obj/%.o: src/%.c $(CONFIGURATION)
	$(call step,CC) $(COMPILE) $(LIBRARY_CFLAGS) -c -o $@ $<

compile-kernel = $(call step,CC) $(COMPILE) $(LIBRARY_CFLAGS) $(KERNEL_CFLAGS) -DKERNEL_ISA=$* $($*_CFLAGS) -c -o $@ $<

$(KERNEL_ISAS:%=$(BUILD)/obj/kernels/loops-%.o): $(BUILD)/obj/kernels/loops-%.o: src/kernels/loops.c $(CONFIGURATION)
	$(compile-kernel)

$(KERNEL_ISAS:%=$(BUILD)/obj/kernels/single-%.o): $(BUILD)/obj/kernels/single-%.o: src/kernels/single.c $(CONFIGURATION)
	$(compile-kernel)

$(BUILD)/lib/$(LIBRARY_FILE): $(LIBRARY_OBJECTS) share/make/symbols.map
	$(call step,LD) $(LINK) $(LIBRARY_LDFLAGS) -o $@ $(LIBRARY_OBJECTS) $(LIBRARY_LIBS) $(LDLIBS)

$(LIBRARY): $(BUILD)/lib/$(LIBRARY_FILE)
	@$(call link-library-names,$(@D))

-include $(LIBRARY_OBJECTS:.o=.d)
