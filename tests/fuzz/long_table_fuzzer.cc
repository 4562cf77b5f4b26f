#include "tests/fuzz/harness.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  strutd::CsvOptions options;
  options.check_plausibility = false;
  if (size % 4 == 0) options.truck = "T17";
  strutd::fuzz::ReadWholeAs("time,tag,value", data, size, options);
  return 0;
}
