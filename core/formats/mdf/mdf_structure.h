#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "core/formats/mdf/mdf_blocks.h"

namespace strutd::mdf {

/// From a channel's raw number to its physical value.
struct Conversion {
  enum Kind : std::uint8_t {
    kIdentity,
    kLinear,
    kRational,
    kFormula,
    kInterpolated,
    kNearest,
    kRanges,
    kValueToText,
    kRangeToText
  };

  Kind kind = kIdentity;
  std::vector<double> parameters;
  /// With texts, for the raw values that have none. Those that have one then mean "not available".
  std::shared_ptr<const Conversion> otherwise;
  std::string unit;

  [[nodiscard]] bool IsSupported() const;
  /// NaN if there is no value.
  [[nodiscard]] double Apply(double raw) const;
};

struct Channel {
  enum Kind : std::uint8_t { kFixed, kVariableLength, kMaster, kVirtualMaster, kSync, kMaxLength, kVirtual };
  enum Type : std::uint8_t { kUnsigned, kUnsignedBig, kSigned, kSignedBig, kFloat, kFloatBig };

  std::string name;
  std::string unit;
  Kind kind = kFixed;
  Type type = kUnsigned;
  bool is_time = false;
  bool is_array = false;
  std::uint8_t bit_offset = 0;
  std::uint32_t byte_offset = 0;
  std::uint32_t bit_count = 0;
  bool never_valid = false;
  std::uint64_t invalid_bit = 0;  ///< From the start of the record; 0 if it has none.
  std::uint64_t data_link = 0;    ///< Where values of variable length are.
  std::shared_ptr<const Conversion> conversion;

  [[nodiscard]] bool IsNumber() const;
  [[nodiscard]] std::uint64_t Bits(std::string_view record) const;
  /// Physical, or NaN. `index` is that of the record in its group.
  [[nodiscard]] double Value(std::string_view record, std::uint64_t index) const;
};

/// One layout of record.
struct ChannelGroup {
  std::uint64_t address = 0;
  std::uint64_t record_id = 0;
  std::uint64_t record_bytes = 0;
  bool variable_length = false;  ///< Each record is one value of another group's channel.
  bool of_bus_events = false;
  bool known_empty = false;
  std::vector<Channel> channels;  ///< The members of a structure follow it.

  /// Null if its records have no times.
  [[nodiscard]] const Channel* Time() const;
};

/// One stream of records. It is unsorted if it has several groups; each record then starts with an id.
struct DataGroup {
  std::uint64_t data_link = 0;
  std::uint8_t id_bytes = 0;
  std::vector<ChannelGroup> groups;  ///< By rising id.
};

/// All that describes a file's records. Throws InputError.
struct Structure {
  Structure(std::shared_ptr<ByteSource> bytes, std::string name);

  File file;
  std::int64_t start_ns = 0;
  std::vector<DataGroup> data_groups;
};

}  // namespace strutd::mdf
