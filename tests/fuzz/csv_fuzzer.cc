#include "core/formats/number_columns.h"
#include "core/formats/recording.h"
#include "tests/fuzz/harness.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace strutd;
  CsvOptions options;
  options.check_plausibility = size % 2 == 0;
  if (size % 3 == 0) options.pressure_unit = "kPa";
  if (size % 5 == 0) options.spans = {"4-20mA=0-25MPa"};
  fuzz::ReadWholeAs("", data, size, options);
  try {
    NumberColumns columns(fuzz::LinesOf(data, size), {"time_s", "1L_kPa", "ltr"});
    for (std::vector<double> values; columns.Next(values);)
      fuzz::Require(values.size() == 3, "a value for each name");
  } catch (const InputError&) {
  }
  return 0;
}
