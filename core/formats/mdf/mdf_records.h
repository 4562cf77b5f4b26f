#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/formats/mdf/mdf_structure.h"

namespace strutd::mdf {

/// The bytes behind a data link, whether they are in one block or lists of them, plain or deflated.
class DataStream {
 public:
  DataStream(File& file, std::uint64_t link);
  DataStream(const DataStream&) = delete;
  DataStream& operator=(const DataStream&) = delete;
  ~DataStream();

  /// The next `count` bytes, valid until the next call; empty if the stream ends first.
  std::optional<std::string_view> Take(std::size_t count);
  [[nodiscard]] std::uint64_t Position() const { return position_; }
  /// After Take() has failed, whether some bytes were left.
  [[nodiscard]] bool HasRemainder() const { return taken_ < buffer_.size(); }

 private:
  bool Refill();
  /// 0 at the end.
  std::uint64_t NextBlockAddress();
  void Inflate(std::uint64_t address);
  void Spend(std::uint64_t file_bytes);

  File& file_;
  Block list_;  ///< Its first link is to the next list.
  std::size_t next_in_list_ = 1;
  std::uint64_t plain_address_ = 0;
  std::uint64_t plain_left_ = 0;
  std::string buffer_;
  std::size_t taken_ = 0;
  std::uint64_t position_ = 0;
  std::uint64_t packed_bytes_ = 0;
  std::uint64_t unpacked_bytes_ = 0;
  std::uint64_t accounted_bytes_ = 0;
};

/// The records of a data group, in the order of the file.
class Records {
 public:
  Records(File& file, const DataGroup& data) : file_(file), data_(data), stream_(file, data.data_link) {}

  /// The index of the record's group, or empty at the end. `record` is valid until the next call.
  std::optional<std::size_t> Next(std::string_view& record);

 private:
  File& file_;
  const DataGroup& data_;
  DataStream stream_;
  bool ended_ = false;
};

}  // namespace strutd::mdf
