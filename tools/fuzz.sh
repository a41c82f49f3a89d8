#!/bin/bash
# Fuzzes byway's parsers with libFuzzer, under ASan and UBSan. docs/fuzzing.md has the targets.
#
#   tools/fuzz.sh [SECONDS] [TARGET...]   each for that long, 600 by default; the corpus is kept
#   tools/fuzz.sh --brief [TARGET...]     CI's run: seeded, from the seeds alone
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

# Brief runs, by what an input costs.
declare -A brief_runs=([router]=100 [anycast]=300 [bgp]=600 [ospf]=600 [scenario]=600)

seconds=600
case ${1:-} in
  --brief) seconds='' && shift ;;
  -*) sed -n '2,5s/^# \?//p' "$0" >&2 && exit 2 ;;
  [0-9]*)
    [[ $1 =~ ^[1-9][0-9]{0,7}$ ]] || { echo "$0: '$1' is not a number of seconds" >&2 && exit 2; }
    seconds=$1 && shift
    ;;
esac

need_packages "${build_packages[@]}" "${sanitizer_packages[@]}"
if [[ $seconds ]]; then
  configure_sanitized
else
  # What holds no parser comes from the ordinary build.
  configure
  compile --target byway bywayd
  ordinary=$build
  build=$root/build-fuzz-brief
  configure_with_clang -DCMAKE_CXX_FLAGS=-O0 -DBYWAY_TESTS=OFF -DBYWAY_FUZZ_BESIDE="$ordinary"
fi
compile --target byway-fuzz

fuzzer=$build/byway-fuzz
mapfile -t known < <("$fuzzer" --list)
targets=("$@")
if (($# == 0)); then targets=("${known[@]}"); fi
for target in "${targets[@]}"; do
  if ! printf '%s\n' "${known[@]}" | grep -qxF -- "$target"; then
    echo "$0: there is no target '$target'; these are: ${known[*]}" >&2
    exit 2
  fi
done

# Shallow stacks of allocations make it about twice as fast. A replay has the whole ones.
export ASAN_OPTIONS=${ASAN_OPTIONS:-malloc_context_size=3:quarantine_size_mb=32}
export UBSAN_OPTIONS=${UBSAN_OPTIONS:-print_stacktrace=1}
trap 'chown -R --no-dereference --reference="$build" "$build"' EXIT

status=0
for target in "${targets[@]}"; do
  if [[ $target == control ]] && ! unshare --net true 2>/dev/null; then
    echo "control: skipped, as it makes a network namespace, which takes root"
    continue
  fi
  folder=$build/fuzz/$target
  rm -rf "$folder/seeds"
  options=(-max_len=8192 -malloc_limit_mb=256 -print_final_stats=1 -artifact_prefix="$folder/")
  if [[ $seconds ]]; then
    options+=(-max_total_time="$seconds" -timeout=25)
  else
    rm -rf "$folder/corpus"
    # Comparisons of addresses would make each run take another course.
    options+=(-seed=1 -runs="${brief_runs[$target]:-2000}" -use_cmp=0 -reload=0)
  fi
  mkdir -p "$folder/seeds" "$folder/corpus"
  if "$fuzzer" --target="$target" --seeds="$folder/seeds" >"$folder/log" 2>&1 &&
    "$fuzzer" --target="$target" "${options[@]}" "$folder/corpus" "$folder/seeds" >"$folder/log" 2>&1; then
    echo "$target: $(sed -n 's/^#\([0-9]*\)\sDONE *cov: \([0-9]*\).*/\1 inputs, \2 edges/p' "$folder/log")"
  else
    grep -av '^#[0-9]' "$folder/log" | tail -n 100 | cut -c 1-300
    echo "$target: FAILED. Replay the input that is named above: $fuzzer --target=$target FILE"
    status=1
  fi
done
exit "$status"
