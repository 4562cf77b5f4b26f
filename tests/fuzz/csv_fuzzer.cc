#include "core/formats/number_columns.h"
#include "core/formats/recording.h"
#include "tests/fuzz/harness.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace strutd;
  static const auto kProfile = LoadProfile("haul4");
  CsvOptions options;
  options.check_plausibility = size % 2 == 0;
  if (size % 3 == 0) options.pressure_unit = "kPa";
  try {
    const auto reader = OpenRecording(fuzz::LinesOf(data, size), *kProfile, options);
    fuzz::Require(reader->SampleRateHz() > 0, "a recording has a rate");
    for (Sample sample; reader->Next(sample);) {
      fuzz::Require(sample.pressure_pa.size() == kProfile->WheelCount(), "a pressure for each wheel");
    }
    static_cast<void>(reader->Notes());
  } catch (const InputError&) {
  }
  try {
    NumberColumns columns(fuzz::LinesOf(data, size), {"time_s", "1L_kPa", "ltr"});
    for (std::vector<double> values; columns.Next(values);)
      fuzz::Require(values.size() == 3, "a value for each name");
  } catch (const InputError&) {
  }
  return 0;
}
