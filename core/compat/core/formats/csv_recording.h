#pragma once

#include <memory>

#include "core/formats/recording.h"

namespace strutd {

/// Reads pressures from CSV, as docs/files.md describes. Throws InputError.
/// @deprecated Call OpenRecording().
[[nodiscard]] std::unique_ptr<SampleReader> OpenCsvRecording(LineReader lines, const Profile& profile,
                                                             const CsvOptions& options);

}  // namespace strutd
