#pragma once

#include <cstddef>
#include <cstdint>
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

  /// Whether Read() would return without waiting, as it does unless a pipe is empty.
  [[nodiscard]] virtual bool Ready() const { return true; }

  /// Gives a live source `milliseconds` to bring more.
  virtual void Pause(int /*milliseconds*/) const {}

  /// Empty unless ReadAt() works.
  [[nodiscard]] virtual std::optional<std::uint64_t> Size() const { return std::nullopt; }
  /// Fills `buffer` unless the end comes first, and leaves the place of Read() alone. Throws InputError.
  virtual std::size_t ReadAt(std::uint64_t /*offset*/, std::span<char> /*buffer*/) { return 0; }

  /// If the bytes are being unpacked, how many packed ones have been read.
  [[nodiscard]] virtual std::optional<std::uint64_t> PackedBytes() const { return std::nullopt; }
};

/// Reads until `buffer` is full or the source ends.
std::size_t ReadFully(ByteSource& source, std::span<char> buffer);

/// Throws InputError if data has grown far more than any recording does, since it would then fill a disk or
/// take hours.
void CheckUnpackedSize(const std::string& name, std::uint64_t packed_bytes, std::uint64_t unpacked_bytes);

/// What messages call `path`: "-" is standard input.
[[nodiscard]] std::string InputName(const std::string& path);

/// A file, or standard input for "-". Gzip data is unpacked as it is read. Throws InputError.
[[nodiscard]] std::shared_ptr<ByteSource> OpenBytes(const std::string& path);

[[nodiscard]] std::shared_ptr<ByteSource> BytesOf(std::string content);

}  // namespace strutd
