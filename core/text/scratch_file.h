#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "core/text/byte_source.h"

namespace strutd {

/// A nameless file in TMPDIR, for data that must be read in another order than it comes. It is made only once
/// the data outgrows a small buffer. Every failure is an InputError.
class ScratchFile final : public ByteSource {
 public:
  ScratchFile() = default;
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;
  ~ScratchFile() override;

  /// Returns the offset of `bytes`.
  std::uint64_t Append(std::span<const char> bytes);
  /// Changes a part of what one Append() wrote.
  void Overwrite(std::uint64_t offset, std::span<const char> bytes);

  std::size_t Read(std::span<char> buffer) override;
  [[nodiscard]] std::optional<std::uint64_t> Size() const override { return on_disk_ + tail_.size(); }
  std::size_t ReadAt(std::uint64_t offset, std::span<char> buffer) override;

 private:
  void WriteToDisk(std::uint64_t offset, std::span<const char> bytes);

  int descriptor_ = -1;
  std::uint64_t on_disk_ = 0;
  std::string tail_;
  std::uint64_t position_ = 0;
};

/// `bytes` if its ReadAt() works, or else a copy of it in a ScratchFile. Throws InputError.
[[nodiscard]] std::shared_ptr<ByteSource> Seekable(std::shared_ptr<ByteSource> bytes,
                                                   const std::string& name);

/// Reads a seekable source from its start, whoever else is reading it.
[[nodiscard]] std::shared_ptr<ByteSource> Rewound(std::shared_ptr<ByteSource> seekable);

}  // namespace strutd
