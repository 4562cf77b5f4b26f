#include "tests/fuzz/harness.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  strutd::fuzz::ReadWholeAs("MDF     4", data, size);
  strutd::fuzz::ReadWholeAs("UnFinMF 4", data, size);
  return 0;
}
