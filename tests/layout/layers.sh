#!/bin/sh
# No source files call each other in a circle, and no include points to a higher layer
exec python3 "$TOP/share/scripts/check-layout.py" "$TOP/src" "$BUILD/obj"
