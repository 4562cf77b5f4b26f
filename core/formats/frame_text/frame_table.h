#pragma once

#include <memory>

#include "core/can/log_reader.h"
#include "core/formats/recording.h"

namespace strutd {

/// Whether the lines ahead are a table with a CAN frame in each row, as CSS Electronics' tools, SavvyCAN,
/// python-can and asammdf write them.
[[nodiscard]] bool IsFrameTable(LineReader& lines);

/// Of `options`, it uses the time's unit and the order of dates. Throws InputError.
[[nodiscard]] std::unique_ptr<can::FrameLog> OpenFrameTable(LineReader lines, const CsvOptions& options);

}  // namespace strutd
