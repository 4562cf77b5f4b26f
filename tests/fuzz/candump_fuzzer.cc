#include "tests/fuzz/harness.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  strutd::fuzz::ReadLog(strutd::can::LogFormat::kCandump, data, size);
  return 0;
}
