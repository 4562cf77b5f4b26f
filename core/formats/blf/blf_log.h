#pragma once

#include <memory>
#include <string>

#include "core/can/log_reader.h"
#include "core/text/byte_source.h"

namespace strutd {

/// The classic, FD and error frames of a Vector BLF log. Its start time names no zone, and is taken as UTC.
/// Throws InputError.
[[nodiscard]] std::unique_ptr<can::FrameLog> OpenBlf(std::shared_ptr<ByteSource> bytes, std::string name);

}  // namespace strutd
