#pragma once

#include <string>
#include <vector>

#include "core/estimate/sample.h"

namespace strutd {

namespace can {
class FrameReader;
}

/// A recording, read in constant memory.
class SampleReader {
 public:
  virtual ~SampleReader() = default;

  /// False at the end. `sample.pressure_pa` is valid until the next call. Throws InputError.
  virtual bool Next(Sample& sample) = 0;

  /// The nominal rate, known before the first Next(): pass it as PipelineOptions::sample_rate_hz.
  [[nodiscard]] virtual double SampleRateHz() const = 0;

  /// What the user should hear once the recording has been read: lines skipped, assumptions made.
  [[nodiscard]] virtual std::vector<std::string> Notes() const = 0;

  /// A CAN log's raw frames, to read in place of Next(); null for other formats.
  [[nodiscard]] virtual can::FrameReader* Frames() { return nullptr; }
};

}  // namespace strutd
