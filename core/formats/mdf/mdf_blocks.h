#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "core/text/byte_source.h"

// An ASAM MDF 4 file is a graph of blocks. Each has a kind such as "##CN", links to others, and fields.
namespace strutd::mdf {

struct BlockHeader {
  static constexpr std::uint64_t kBytes = 24;

  std::string kind;  ///< "CN"; empty if there is no block at the address.
  std::uint64_t length = 0;
  std::uint64_t link_count = 0;
};

struct Block {
  std::string kind;
  std::vector<std::uint64_t> links;
  std::string fields;

  /// 0 links to nothing.
  [[nodiscard]] std::uint64_t Link(std::size_t index) const {
    return index < links.size() ? links[index] : 0;
  }
};

/// The blocks of one file, and what its readers found wrong. Every failure is an InputError.
class File {
 public:
  File(std::shared_ptr<ByteSource> bytes, std::string name);

  [[nodiscard]] const std::string& Name() const { return name_; }
  [[nodiscard]] std::uint64_t Size() const { return size_; }
  /// False if the logger left lengths and counts unwritten, as a CANedge does.
  [[nodiscard]] bool IsFinalised() const { return finalised_; }

  [[nodiscard]] BlockHeader HeaderAt(std::uint64_t address);
  /// Not for blocks of data. Fails unless it is of `kind`, where that is given.
  [[nodiscard]] Block BlockAt(std::uint64_t address, std::string_view kind = {});
  /// Of a text block, or the TX element of an XML block; empty for address 0.
  [[nodiscard]] std::string TextAt(std::uint64_t address);
  /// Replaces `out` with up to `count` bytes.
  void Read(std::uint64_t address, std::size_t count, std::string& out);

  [[noreturn]] void Fail(std::string_view cause) const;
  /// Each kind of flaw is noted once.
  void Note(std::string_view flaw);
  void AddNotes(std::vector<std::string>& notes) const;

  std::uint64_t buffered_bytes = 0;  ///< By all open streams together.

 private:
  std::string name_;
  std::shared_ptr<ByteSource> bytes_;
  std::uint64_t size_;
  bool finalised_ = true;
  std::vector<std::string> notes_;
};

}  // namespace strutd::mdf
