#!/bin/sh
# Linked as bin/NAME/PROGRAM, this runs bin/PROGRAM with libporeweave_NAME.so in place of its GPU
# code; see gpu/devices.hpp. The loader looks for that library where the program finds its own.
folder=$(cd "$(dirname "$0")" && pwd)
library=libporeweave_${folder##*/}.so
# The loader would only warn, and go on with the program's own code.
if [ -z "$(find "$folder"/../../lib* -name "$library")" ]; then
  echo "$0: $library has not been built" >&2
  exit 2
fi
LD_PRELOAD="$library ${LD_PRELOAD:-}" exec "$folder/../${0##*/}" "$@"
