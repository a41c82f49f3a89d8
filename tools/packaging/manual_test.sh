#!/bin/bash
# manual_test.sh BUILD: follows the manual with what `cmake --install` puts in place.
set -euo pipefail
prefix=$(mktemp -d)
trap 'rm -rf "$prefix"' EXIT
cmake --install "$1" --prefix "$prefix" >/dev/null
PATH=$prefix/bin:$PATH "$(dirname "$0")/../try-manual.sh"
