#!/bin/sh
# Linked as bin/NAME/PROGRAM, this runs bin/PROGRAM with libporeweave_NAME.so in place of its GPU
# code; see gpu/devices.hpp. The loader looks for that library where the program finds its own.
folder=$(cd "$(dirname "$0")" && pwd)
LD_PRELOAD="libporeweave_${folder##*/}.so ${LD_PRELOAD:-}" exec "$folder/../${0##*/}" "$@"
