#pragma once

#include <memory>

#include "core/formats/channels.h"
#include "core/formats/csv_inputs.h"

namespace strutd {

/// Turns a file's signals into a profile's samples. It leaves in `inputs` the columns and units that it
/// found, even where it throws InputError.
[[nodiscard]] std::unique_ptr<SampleReader> OpenChannelRecording(std::unique_ptr<Channels> channels,
                                                                 CsvInputs& inputs, const Profile& profile,
                                                                 const CsvOptions& options);

}  // namespace strutd
