#!/usr/bin/env bash
# on_device.sh POREWEAVE CASE COMMAND...: runs COMMAND if a GPU can be used, and otherwise skips.
# With POREWEAVE_REQUIRE_GPU=1, a missing GPU or tool is a failure.
set -u
program=$1
case_file=$2
shift 2
if "$program" check "$case_file" --device cuda >/dev/null; then
  command -v "$1" >/dev/null && exec "$@"
  echo "$1 is not installed" >&2
fi
[[ ${POREWEAVE_REQUIRE_GPU:-0} != 0 ]] || exit 77
exit 1
