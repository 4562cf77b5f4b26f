#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/pipeline/pipeline.h"

namespace strutd::server {

/// An incident's recording, estimated again.
struct Playback {
  std::vector<Estimate> frames;  ///< Thinned as a trail is.
  std::vector<Event> events;
};

/// Throws InputError if the recording does not fit the profile.
[[nodiscard]] Playback PlayBack(std::string csv, const std::shared_ptr<const Profile>& profile,
                                PipelineOptions options);

}  // namespace strutd::server
