#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>

namespace strutd {

/// A stream of bytes that is read once, from start to end.
class ByteSource {
 public:
  virtual ~ByteSource() = default;

  /// Waits for at least one byte; 0 means the end. Throws InputError.
  virtual std::size_t Read(std::span<char> buffer) = 0;

  /// From 0 to 1; empty where the length is unknown, as for a pipe.
  [[nodiscard]] virtual std::optional<double> FractionRead() const { return std::nullopt; }
};

/// What messages call `path`: "-" is standard input.
[[nodiscard]] std::string InputName(const std::string& path);

/// A file, or standard input for "-". Gzip data is unpacked as it is read. Throws InputError.
[[nodiscard]] std::shared_ptr<ByteSource> OpenBytes(const std::string& path);

[[nodiscard]] std::shared_ptr<ByteSource> BytesOf(std::string content);

}  // namespace strutd
