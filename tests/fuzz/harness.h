#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <string>

#include "core/can/log_reader.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "core/text/line_reader.h"

// A parser may refuse its input with an InputError. Any other exception ends the run as a finding.
namespace strutd::fuzz {

inline void Require(bool holds, const char* promise) {
  if (holds) return;
  std::fprintf(stderr, "broken promise: %s\n", promise);
  std::abort();
}

inline std::string_view TextOf(const std::uint8_t* data, std::size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

inline LineReader LinesOf(const std::uint8_t* data, std::size_t size) {
  return LineReader::FromBytes(std::string(TextOf(data, size)), "input");
}

/// With or without its sample counter.
inline Profile ExampleProfile(bool counter) {
  static const auto kExample = LoadProfile(STRUTD_SOURCE_DIR "/deploy/can/example.toml");
  Profile profile = *kExample;
  // At the lowest rate, a short input lasts for many of the seconds that clocks and silences take.
  profile.sample_rate_hz = kMinSampleRateHz;
  if (profile.can && !counter) profile.can->counter.clear();
  return profile;
}

inline void ReadLog(can::LogFormat format, const std::uint8_t* data, std::size_t size) {
  const Profile profile = ExampleProfile(size % 2 == 0);
  LineReader lines = LinesOf(data, size);
  try {
    const auto reader = can::OpenLog(
        format, [&lines](std::string_view& line) { return lines.Next(line); }, "input", profile,
        size % 3 == 0);
    std::int64_t previous_ns = INT64_MIN;
    for (Sample sample; reader->Next(sample); previous_ns = sample.time_ns) {
      Require(sample.time_ns > previous_ns, "times rise");
      Require(sample.pressure_pa.size() == profile.WheelCount(), "a pressure for each wheel");
    }
    static_cast<void>(reader->Notes());
  } catch (const InputError&) {
  }
}

}  // namespace strutd::fuzz
