#include "core/formats/mdf/mdf_structure.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "core/formats/binary.h"

namespace strutd::mdf {
namespace {

constexpr std::size_t kMaxBlocks = 200'000;
constexpr std::size_t kMaxDescriptionBytes = std::size_t{128} << 20;
constexpr int kMaxNesting = 8;
constexpr std::uint64_t kMaxRecordBytes = std::uint64_t{1} << 20;

class StructureReader {
 public:
  explicit StructureReader(File& file) : file_(file) {}

  std::vector<DataGroup> DataGroups(std::uint64_t address) {
    std::vector<DataGroup> all;
    std::set<std::uint64_t> data_links;
    while (address != 0) {
      const Block block = Visit(address, "DG");
      DataGroup data{block.Link(2), LittleEndian<std::uint8_t>(block.fields, 0), {}};
      for (std::uint64_t next = block.Link(1); next != 0;) data.groups.push_back(Group(next));
      std::ranges::sort(data.groups, {}, &ChannelGroup::record_id);
      if (data.id_bytes > 8 || (data.id_bytes == 0 && data.groups.size() > 1) ||
          (data.data_link != 0 && !data_links.insert(data.data_link).second)) {
        file_.Fail(fmt::format("the data group at byte {} is damaged", address));
      }
      if (!data.groups.empty() && data.data_link != 0) all.push_back(std::move(data));
      address = block.Link(0);
    }
    return all;
  }

 private:
  Block Visit(std::uint64_t address, std::string_view kind) {
    if (!visited_.insert(address).second)
      file_.Fail(fmt::format("its links run in a circle at byte {}", address));
    Block block = file_.BlockAt(address, kind);
    description_bytes_ += block.fields.size() + 8 * block.links.size();
    if (visited_.size() > kMaxBlocks || description_bytes_ > kMaxDescriptionBytes) {
      file_.Fail(fmt::format(
          "it describes over {} channels, groups and conversions; export only those that are needed",
          kMaxBlocks));
    }
    return block;
  }

  /// Moves `address` to the next group.
  ChannelGroup Group(std::uint64_t& address) {
    const Block block = Visit(address, "CG");
    const auto flags = LittleEndian<std::uint16_t>(block.fields, 16);
    const auto data_bytes = LittleEndian<std::uint32_t>(block.fields, 24);
    ChannelGroup group;
    group.address = std::exchange(address, block.Link(0));
    group.record_id = LittleEndian<std::uint64_t>(block.fields, 0);
    group.known_empty = file_.IsFinalised() && LittleEndian<std::uint64_t>(block.fields, 8) == 0;
    group.variable_length = (flags & 1U) != 0;
    group.of_bus_events = (flags & 2U) != 0;
    if (group.variable_length) return group;
    if ((flags & 8U) != 0) file_.Fail("it stores its channels by column; save it as MDF 4.1");
    group.record_bytes = std::uint64_t{data_bytes} + LittleEndian<std::uint32_t>(block.fields, 28);
    if (group.record_bytes > kMaxRecordBytes) {
      file_.Fail(
          fmt::format("a record has {} bytes, and {} is the limit", group.record_bytes, kMaxRecordBytes));
    }
    AddChannels(block.Link(1), data_bytes, 0, group.channels);
    return group;
  }

  void AddChannels(std::uint64_t address, std::uint64_t data_bytes, int depth,
                   std::vector<Channel>& channels) {
    if (depth > kMaxNesting)
      file_.Fail(fmt::format("its channels are nested more than {} deep", kMaxNesting));
    while (address != 0) {
      const Block block = Visit(address, "CN");
      const auto flags = LittleEndian<std::uint32_t>(block.fields, 12);
      const std::string composition = block.Link(1) == 0 ? "" : file_.HeaderAt(block.Link(1)).kind;
      Channel channel;
      channel.name = file_.TextAt(block.Link(2));
      channel.kind = LittleEndian<Channel::Kind>(block.fields, 0);
      channel.is_time = LittleEndian<std::uint8_t>(block.fields, 1) == 1 &&
                        (channel.kind == Channel::kMaster || channel.kind == Channel::kVirtualMaster);
      channel.type = LittleEndian<Channel::Type>(block.fields, 2);
      channel.is_array = composition == "CA";
      channel.bit_offset = LittleEndian<std::uint8_t>(block.fields, 3) % 8;
      channel.byte_offset = LittleEndian<std::uint32_t>(block.fields, 4);
      channel.bit_count = LittleEndian<std::uint32_t>(block.fields, 8);
      channel.never_valid = (flags & 1U) != 0;
      if ((flags & 2U) != 0)
        channel.invalid_bit = 8 * data_bytes + LittleEndian<std::uint32_t>(block.fields, 16);
      channel.data_link = block.Link(5);
      channel.conversion = ConversionAt(block.Link(4), 0);
      channel.unit = file_.TextAt(block.Link(6));
      if (channel.unit.empty() && channel.conversion) channel.unit = channel.conversion->unit;
      const bool stored = channel.kind != Channel::kVirtual && channel.kind != Channel::kVirtualMaster;
      if (stored &&
          8 * std::uint64_t{channel.byte_offset} + channel.bit_offset + channel.bit_count > 8 * data_bytes) {
        file_.Fail(fmt::format("the channel at byte {} lies outside its record", address));
      }
      channels.push_back(std::move(channel));
      if (composition == "CN") AddChannels(block.Link(1), data_bytes, depth + 1, channels);
      address = block.Link(0);
    }
  }

  /// Channels may share one.
  std::shared_ptr<const Conversion> ConversionAt(std::uint64_t address, int depth) {
    if (address == 0 || file_.HeaderAt(address).kind != "CC") return nullptr;
    if (const auto known = conversions_.find(address); known != conversions_.end()) return known->second;
    if (depth > kMaxNesting)
      file_.Fail(fmt::format("its conversions are nested more than {} deep", kMaxNesting));
    const Block block = Visit(address, "CC");
    auto conversion = std::make_shared<Conversion>();
    conversion->kind = LittleEndian<Conversion::Kind>(block.fields, 0);
    conversion->unit = file_.TextAt(block.Link(1));
    const std::size_t count = LittleEndian<std::uint16_t>(block.fields, 6);
    for (std::size_t offset = 24; offset + 8 <= block.fields.size() && conversion->parameters.size() < count;
         offset += 8) {
      conversion->parameters.push_back(LittleEndian<double>(block.fields, offset));
    }
    if ((conversion->kind == Conversion::kValueToText || conversion->kind == Conversion::kRangeToText) &&
        block.links.size() > 4) {
      conversion->otherwise = ConversionAt(block.links.back(), depth + 1);
      if (conversion->unit.empty() && conversion->otherwise) conversion->unit = conversion->otherwise->unit;
      // Some writers scale by a conversion for each range, which would pass for a text here.
      for (std::size_t link = 4; link + 1 < block.links.size(); ++link) {
        if (file_.HeaderAt(block.links[link]).kind == "CC") conversion->kind = Conversion::kFormula;
      }
    }
    return conversions_[address] = conversion;
  }

  File& file_;
  std::set<std::uint64_t> visited_;
  std::size_t description_bytes_ = 0;
  std::map<std::uint64_t, std::shared_ptr<const Conversion>> conversions_;
};

/// `table` holds pairs of a rising key and its value.
double LookUp(const std::vector<double>& table, double raw, bool interpolate) {
  std::size_t above = 0;
  while (above + 3 < table.size() && table[above] < raw) above += 2;
  if (above == 0 || raw >= table[above]) return table[above + 1];
  const double share = (raw - table[above - 2]) / (table[above] - table[above - 2]);
  return std::lerp(table[above - 1], table[above + 1], interpolate ? share : share > 0.5 ? 1.0 : 0.0);
}

}  // namespace

bool Conversion::IsSupported() const {
  constexpr std::array<std::size_t, 9> kFewestParameters = {0, 2, 6, 0, 2, 2, 1, 0, 0};
  return kind != kFormula && kind <= kRangeToText && parameters.size() >= kFewestParameters[kind] &&
         (!otherwise || otherwise->IsSupported());
}

double Conversion::Apply(double raw) const {
  const std::vector<double>& p = parameters;
  switch (IsSupported() ? kind : kFormula) {
    case kIdentity:
      return raw;
    case kLinear:
      return p[0] + p[1] * raw;
    case kRational:
      return ((p[0] * raw + p[1]) * raw + p[2]) / ((p[3] * raw + p[4]) * raw + p[5]);
    case kInterpolated:
    case kNearest:
      return LookUp(p, raw, kind == kInterpolated);
    case kRanges:
      for (std::size_t at = 0; at + 3 < p.size(); at += 3) {
        if (raw >= p[at] && raw <= p[at + 1]) return p[at + 2];
      }
      return p.back();
    case kValueToText:
    case kRangeToText: {
      if (!otherwise) return raw;  // The states of a switch.
      const std::size_t last = kind == kRangeToText ? 1 : 0;
      for (std::size_t at = 0; at + last < p.size(); at += last + 1) {
        if (raw >= p[at] && raw <= p[at + last]) return NAN;
      }
      return otherwise->Apply(raw);
    }
    default:
      return NAN;
  }
}

bool Channel::IsNumber() const {
  if (kind == kVirtual || kind == kVirtualMaster) return true;
  if (is_array || (kind != kFixed && kind != kMaster) || type > kFloatBig) return false;
  return type >= kFloat ? bit_offset == 0 && (bit_count == 32 || bit_count == 64)
                        : bit_count > 0 && bit_offset + bit_count <= 64;
}

std::uint64_t Channel::Bits(std::string_view record) const {
  const std::size_t bytes = std::min<std::size_t>((bit_offset + bit_count + 7) / 8, 8);
  if (byte_offset + bytes > record.size()) return 0;
  const bool big_endian = type <= kFloatBig && type % 2 == 1;
  std::uint64_t bits = 0;
  for (std::size_t index = 0; index < bytes; ++index) {
    bits = bits << 8U |
           static_cast<std::uint8_t>(record[byte_offset + (big_endian ? index : bytes - 1 - index)]);
  }
  bits >>= bit_offset;
  return bit_count < 64 ? bits & ((std::uint64_t{1} << bit_count) - 1) : bits;
}

double Channel::Value(std::string_view record, std::uint64_t index) const {
  const bool invalid =
      invalid_bit != 0 && (LittleEndian<std::uint8_t>(record, invalid_bit / 8) >> invalid_bit % 8 & 1U) != 0;
  if (never_valid || invalid || !IsNumber()) return NAN;
  auto raw = static_cast<double>(index);
  if (kind != kVirtual && kind != kVirtualMaster) {
    const std::uint64_t bits = Bits(record);
    const unsigned unused = 64 - bit_count;
    if (type >= kFloat) {
      raw = bit_count == 32 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits))
                            : std::bit_cast<double>(bits);
    } else {
      raw = type >= kSigned ? static_cast<double>(static_cast<std::int64_t>(bits << unused) >> unused)
                            : static_cast<double>(bits);
    }
  }
  const double value = conversion ? conversion->Apply(raw) : raw;
  return std::isfinite(value) ? value : NAN;
}

const Channel* ChannelGroup::Time() const {
  const auto time = std::ranges::find_if(channels, &Channel::is_time);
  return time == channels.end() || record_bytes == 0 ? nullptr : &*time;
}

Structure::Structure(std::shared_ptr<ByteSource> bytes, std::string name)
    : file(std::move(bytes), std::move(name)) {
  constexpr std::uint64_t kHeaderAddress = 64;
  const Block header = file.BlockAt(kHeaderAddress, "HD");
  const auto stated_ns = LittleEndian<std::int64_t>(header.fields, 0);
  start_ns = stated_ns > 0 && stated_ns < kLatestLogTimeNs ? stated_ns : 0;
  data_groups = StructureReader(file).DataGroups(header.Link(0));
}

}  // namespace strutd::mdf
