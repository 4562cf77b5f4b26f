#include "tests/fuzz/harness.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  strutd::fuzz::ReadWholeAs({"LOGG\x90\0\0\0", 8}, data, size);
  return 0;
}
