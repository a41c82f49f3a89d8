#!/bin/bash
# Follows the manual as a reader would, with the byway that is on the PATH: the tutorial's commands,
# the recipes' files, and the options that the reference must name. Arguments choose some of these.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
tools=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
docs=${BYWAY_DOCS:-$tools/../docs}
all_parts=(reference tutorial uplinks anycast frr wireguard)

if ((EUID != 0)); then
  echo "Skipped: network namespaces take root."
  exit 77
fi
# All that the parts make goes with these namespaces.
if (($$ != 1)); then
  exec unshare --net --mount --pid --fork --kill-child --mount-proc "$0" "$@"
fi
mount -t tmpfs tmpfs /run
mkdir /run/bpf
mount -t bpf bpf /run/bpf

fail() {
  echo "$*" >&2
  tail -n 20 /run/*/log >&2 2>/dev/null || true
  exit 1
}

# eventually WHAT COMMAND...
eventually() {
  local deadline=$((SECONDS + 60))
  until "${@:2}" >/run/output 2>&1; do
    ((SECONDS < deadline)) || fail "never true: $1"$'\n'"$(</run/output)"
    sleep 0.2
  done
}

# shellcheck source=tools/manual/reference.sh
source "$tools/manual/reference.sh"
# shellcheck source=tools/manual/tutorial.sh
source "$tools/manual/tutorial.sh"
# shellcheck source=tools/manual/recipes.sh
source "$tools/manual/recipes.sh"

for part in "${@:-${all_parts[@]}}"; do
  [[ " ${all_parts[*]} " == *" $part "* ]] || fail "$part is none of: ${all_parts[*]}"
  echo "== $part"
  "try_$part"
done
echo "The manual holds."
