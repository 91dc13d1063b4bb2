#!/bin/sh
# The check of the layout passes a sound tree, and finds each kind of fault in a small one
set -eu
mkdir -p src/phi src/sys obj/phi obj/sys

# Usage: define file function body
define() {
  echo "int a(void), b(void), c(void); int $2(void) { return $3; }" >"src/$1.c"
  $CC -c -o "obj/$1.o" "src/$1.c"
}

check() { python3 "$TOP/share/scripts/check-layout.py" src obj; }

check_finds() {
  if check >output || ! grep -qF "$1" output; then
    echo "Not found: $1, in: $(cat output)"
    exit 1
  fi
}

define phi/a a 'b()'
define phi/b b 'c()'
define sys/c c 0
touch src/sys/low.h
echo '#include <sys/low.h>' >src/phi/high.h
check

for name in '<phi/high.h>' '"../phi/high.h"'; do
  echo "#include $name" >src/sys/low.h
  check_finds 'sys/low.h includes phi/high.h'
done
rm src/sys/low.h

mkdir -p src/ts/driver
echo 'driver->weights.accuracy = 1;' >src/ts/driver/weights.h
printf 'const Weights *w = &driver->weights;\nif (driver->weights.accuracy == 1) return;\n' >src/ts/driver/step.h
check
for line in 'driver->weights.accuracy = 1;' 'DriverOf(ts)->weights.count++;' 'Weights *w = &driver->weights;'; do
  echo "$line" >src/ts/driver/step.h
  check_finds "ts/driver/step.h writes to the driver's weights"
done
rm -r src/ts

define sys/c c 'a()'
check_finds 'circle: phi/a.c, phi/b.c, sys/c.c'
rm obj/sys/c.o
check_finds 'sys/c.c has no object file'
touch src/stray.h
check_finds 'stray.h is in no layer'
