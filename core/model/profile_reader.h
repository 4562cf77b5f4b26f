#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "core/model/profile.h"

namespace strutd {

/// Reads a profile and checks it for physical sense. `file` names it in messages and anchors its relative
/// paths. Throws InputError.
[[nodiscard]] Profile ParseProfile(std::string_view toml, const std::filesystem::path& file);

/// A built-in profile by name, or else a file, relative to `folder`. Every call for one built-in name returns
/// the same object, and vehicles that share a Profile object share its tables. Throws InputError.
[[nodiscard]] std::shared_ptr<const Profile> LoadProfile(const std::string& name_or_path,
                                                         const std::filesystem::path& folder = {});

[[nodiscard]] std::vector<std::string> BuiltInProfileNames();

}  // namespace strutd
