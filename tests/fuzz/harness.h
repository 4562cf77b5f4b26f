#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <memory>
#include <string>

#include "core/can/log_reader.h"
#include "core/formats/content.h"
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

/// Reads all that a file holds, as `strutctl inspect` does, and then its samples.
inline void ReadWhole(const std::function<LineReader()>& open, const CsvOptions& options = {}) {
  static const auto kProfile = LoadProfile("haul4");
  // Packed data may hold far more than its size suggests.
  constexpr int kMostRecords = 5000;
  try {
    CsvInputs inputs(*kProfile, options);
    const Content content = OpenContent(open(), inputs, *kProfile, options);
    std::vector<std::string> notes;
    int records = 0;
    if (content.frames) {
      for (can::Frame frame; ++records < kMostRecords && content.frames->NextFrame(frame);) {
        Require(frame.size <= can::kMaxFdBytes && frame.id <= can::kMaxExtendedId, "a frame is one of CAN");
      }
      content.frames->AddNotes(notes);
      return;
    }
    Selection selection;
    for (std::size_t column = 0; column < content.channels->All().Headings().size(); ++column) {
      if (content.channels->IsSignal(column)) selection.columns.push_back(column);
    }
    content.channels->Select(selection);
    for (TimedRow row; ++records < kMostRecords && content.channels->Next(row);) {
      Require(row.values.size() == selection.columns.size(), "a value for each signal");
    }
    content.channels->AddNotes(notes);

    const auto reader = OpenRecording(open(), *kProfile, options);
    Require(reader->SampleRateHz() > 0, "a recording has a rate");
    for (Sample sample; ++records < 2 * kMostRecords && reader->Next(sample);) {
      Require(sample.pressure_pa.size() == kProfile->WheelCount(), "a pressure for each wheel");
    }
    static_cast<void>(reader->Notes());
  } catch (const InputError&) {
  }
}

/// `signature` goes before the input, so that no mutation makes it a file of another format.
inline void ReadWholeAs(std::string_view signature, const std::uint8_t* data, std::size_t size,
                        const CsvOptions& options = {}) {
  ReadWhole([&] { return LineReader::FromBytes(std::string(signature).append(TextOf(data, size)), "input"); },
            options);
}

}  // namespace strutd::fuzz
