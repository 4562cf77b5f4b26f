#!/bin/bash
# Cross-builds core for arm64, and runs its tests under qemu-user.
# usage: build-arm64.sh BUILD_DIR [CMAKE_OPTION...]
set -euo pipefail

here=$(dirname "$(realpath "$0")")
build=$(realpath -m "${1:?usage: build-arm64.sh BUILD_DIR [CMAKE_OPTION...]}")
sysroot=$build/sysroot
libraries=(libcereal-dev libcminpack-dev libcminpack1 libeigen3-dev libfmt-dev libfmt9 libgmock-dev libgtest-dev
  libhwy-dev libhwy1 libtomlplusplus-dev libtomlplusplus3 zlib1g zlib1g-dev)

# Unpacks the arm64 packages beside the build, so that this machine's own packages stay as they are.
make_sysroot() {
  local work=$build/apt
  rm -rf "$work"
  mkdir -p "$work/lists/partial"
  local options=(-qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "APT::Sandbox::User=$(id -un)"
    -o "Dir::State::Lists=$work/lists" -o Dir::State::status=/dev/null -o "Dir::Cache=$work")
  apt-get "${options[@]}" update
  (cd "$work" && apt-get "${options[@]}" download "${libraries[@]}")
  for package in "$work"/*.deb; do dpkg-deb --extract "$package" "$work/root"; done
  mv "$work/root" "$sysroot"
  rm -rf "$work"
}

[[ -d $sysroot ]] || make_sysroot
cmake -S "$here/../.." -B "$build" -G Ninja --toolchain "$here/arm64.cmake" -DSTRUTD_SYSROOT="$sysroot" \
  -DSTRUTD_BUILD_CLIENT=OFF -DCMAKE_UNITY_BUILD=ON "${@:2}"
mapfile -t tests < <(ninja -C "$build" -t targets all | sed -n 's/^\(core_[a-z_]*_test\): phony$/\1/p')
cmake --build "$build" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" --target "${tests[@]}"
# Emulation is some 40 times slower, which is too slow for the tests that simulate a whole day.
ctest --test-dir "$build" --parallel "${CTEST_PARALLEL_LEVEL:-$(nproc)}" --output-on-failure --no-tests=error \
  --exclude-regex ObserverDay
