#!/usr/bin/env bash
# on_standin.sh SMALLER COMMAND...: runs a suite of the GPU's on the stand-in, which is slow. So it
# takes small sizes: by POREWEAVE_SMALL_TESTS, and by the further argument SMALLER unless that is "-".
# With POREWEAVE_LONG_TESTS it takes the sizes that a GPU does.
set -u
smaller=$1
shift
if [[ -n ${POREWEAVE_LONG_TESTS+set} ]]; then
  unset POREWEAVE_LONG_TESTS
  exec "$@"
fi
[[ $smaller == - ]] || set -- "$@" "$smaller"
POREWEAVE_SMALL_TESTS=1 exec "$@"
