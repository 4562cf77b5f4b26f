#pragma once

#include <memory>

#include "core/can/log_reader.h"
#include "core/text/line_reader.h"

namespace strutd {

/// Whether the lines ahead are a PEAK trace.
[[nodiscard]] bool IsTrc(LineReader& lines);

/// Reads versions 1.0 to 2.1. The start time names no zone, and is taken as UTC. Throws InputError.
[[nodiscard]] std::unique_ptr<can::FrameLog> OpenTrc(LineReader lines);

}  // namespace strutd
