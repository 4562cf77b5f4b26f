#include "tests/fuzz/harness.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  strutd::fuzz::ReadWholeAs(";$FILEVERSION=", data, size);
  return 0;
}
