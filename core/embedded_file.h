#pragma once

#include <span>
#include <string_view>

namespace strutd {

/// A file compiled into the program by strutd_embed() in cmake/embed.cmake.
struct EmbeddedFile {
  std::string_view name;
  std::string_view content;
};

/// The file called `name`, or null.
[[nodiscard]] inline const EmbeddedFile* FindEmbeddedFile(std::span<const EmbeddedFile> files,
                                                          std::string_view name) {
  for (const EmbeddedFile& file : files) {
    if (file.name == name) return &file;
  }
  return nullptr;
}

}  // namespace strutd
