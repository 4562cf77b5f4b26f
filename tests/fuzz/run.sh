#!/bin/bash
# Usage: run.sh [SECONDS [NAME...]]
# Builds the fuzzers with clang under AddressSanitizer and UBSan, and runs each for SECONDS (default 60).
# Corpora, logs and failing inputs stay in build/fuzz.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
build=$root/build/fuzz
seconds=${1:-60}
[[ $seconds =~ ^[1-9][0-9]*$ ]] || { echo "usage: $0 [SECONDS [NAME...]]" >&2; exit 2; }
names=("${@:2}")
if ((${#names[@]} == 0)); then
  for source in "$root"/tests/fuzz/*_fuzzer.cc; do names+=("$(basename "$source" _fuzzer.cc)"); done
fi

cmake -S "$root/tests/fuzz" -B "$build" -G Ninja -DCMAKE_CXX_COMPILER=clang++ >/dev/null
cmake --build "$build" --target "${names[@]/%/_fuzzer}"

status=0
for name in "${names[@]}"; do
  corpus=$build/corpus/$name
  log=$build/$name.log
  mkdir -p "$corpus"
  if [[ -d $root/tests/fuzz/seeds/$name ]]; then cp "$root/tests/fuzz/seeds/$name"/* "$corpus"; fi
  case $name in
    dbc) cp "$root/deploy/can/example.dbc" "$corpus" ;;
    profile) cp "$root"/core/profiles/*.toml "$root/deploy/can/example.toml" "$corpus" ;;
  esac
  if "$build/${name}_fuzzer" "$corpus" -max_total_time="$seconds" -max_len=8192 -timeout=60 -rss_limit_mb=1024 \
    -print_final_stats=1 -artifact_prefix="$build/$name-" >"$log" 2>&1; then
    echo "$name: passed $(awk '/number_of_executed_units/ { print $2 }' "$log") runs"
  else
    echo "$name: FAILED; see $log"
    tail -n 40 "$log"
    status=1
  fi
done
exit "$status"
