#!/bin/bash
# Builds byway with ASan and UBSan, and runs the unit tests. Arguments go to ctest.
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

if [[ -n ${BYWAY_DATA:-} ]]; then BYWAY_DATA=$(realpath -m -- "$BYWAY_DATA"); fi

need_packages "${build_packages[@]}" "${test_packages[@]}" "${sanitizer_packages[@]}"
configure_sanitized
compile --target all
export UBSAN_OPTIONS=${UBSAN_OPTIONS:-print_stacktrace=1}
trap 'chown -R --no-dereference --reference="$build" "$build"' EXIT
ctest --test-dir "$build" --parallel "$(nproc)" --output-on-failure --no-tests=error "$@"
