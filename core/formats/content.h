#pragma once

#include <memory>
#include <string>

#include "core/can/log_reader.h"
#include "core/formats/channels.h"
#include "core/formats/csv_inputs.h"

namespace strutd {

/// What a file holds: either frames or channels.
struct Content {
  std::string name;
  std::string format;
  bool uses_time_unit = false;
  std::unique_ptr<can::FrameLog> frames;
  std::unique_ptr<Channels> channels;
};

/// Tells the format from the first bytes. `inputs` says which headings make a header, and gets its time
/// column. Throws InputError.
[[nodiscard]] Content OpenContent(LineReader lines, CsvInputs& inputs, const Profile& profile,
                                  const CsvOptions& options);

/// The samples of `content`, for which `inputs` gets its other columns. Throws InputError.
[[nodiscard]] std::unique_ptr<SampleReader> OpenSamples(Content content, CsvInputs& inputs,
                                                        const Profile& profile, const CsvOptions& options);

}  // namespace strutd
