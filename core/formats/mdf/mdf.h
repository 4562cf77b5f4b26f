#pragma once

#include <memory>

#include "core/can/log_reader.h"
#include "core/formats/channels.h"
#include "core/formats/mdf/mdf_structure.h"

namespace strutd::mdf {

/// The frames of ASAM bus logging, from all groups in time order; null if no group is for CAN data frames.
[[nodiscard]] std::unique_ptr<can::FrameLog> OpenFrames(const std::shared_ptr<Structure>& structure);

/// The numeric channels that have times; null if there are none.
[[nodiscard]] std::unique_ptr<Channels> OpenChannels(const std::shared_ptr<Structure>& structure);

}  // namespace strutd::mdf
