#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <map>
#include <utility>

#include "core/formats/binary.h"
#include "core/formats/mdf/mdf.h"
#include "core/formats/mdf/mdf_records.h"

namespace strutd::mdf {
namespace {

/// Where the parts of a frame are in one group's records.
struct FrameLayout {
  enum Part { kId, kExtended, kBus, kLengthCode, kLength, kFd, kBytes, kPartCount };

  explicit FrameLayout(const ChannelGroup& group) : time(group.Time()) {
    constexpr std::array<std::string_view, kPartCount> kNames = {"ID",         "IDE", "BusChannel", "DLC",
                                                                 "DataLength", "EDL", "DataBytes"};
    for (const Channel& channel : group.channels) {
      const std::string_view name = channel.name;
      data = data || name.starts_with("CAN_DataFrame");
      remote = remote || name.starts_with("CAN_RemoteFrame");
      error = error || name.starts_with("CAN_ErrorFrame");
      const auto* const part = std::ranges::find(kNames, name.substr(name.rfind('.') + 1));
      if (part != kNames.end()) parts[part - kNames.begin()] = &channel;
    }
    data = data && time != nullptr && parts[kId] != nullptr && parts[kBytes] != nullptr;
  }

  [[nodiscard]] bool HoldsFrames() const { return time != nullptr && (data || remote || error); }

  /// 0 if the group lacks it.
  [[nodiscard]] std::uint32_t Number(Part part, std::string_view record) const {
    const double value = parts[part] != nullptr ? parts[part]->Value(record, record_count) : 0;
    return value >= 0 && value <= UINT32_MAX ? static_cast<std::uint32_t>(value) : 0;
  }

  const Channel* time;
  std::array<const Channel*, kPartCount> parts{};
  bool data = false;
  bool remote = false;
  bool error = false;
  std::uint64_t record_count = 0;
};

void Fill(std::string_view bytes, can::Frame& frame) {
  if (!frame.HasData()) return;
  frame.size = std::min<std::size_t>(frame.size, bytes.size());
  std::copy_n(bytes.begin(), frame.size, frame.data.begin());
}

/// The frames of one data group.
class GroupFrames {
 public:
  GroupFrames(Structure& structure, const DataGroup& data)
      : structure_(structure),
        data_(data),
        records_(structure.file, data),
        layouts_(data.groups.begin(), data.groups.end()) {
    for (const ChannelGroup& group : data.groups) {
      if (group.variable_length) pairings_[group.address];
    }
    for (const FrameLayout& layout : layouts_) {
      const Channel* bytes = layout.parts[FrameLayout::kBytes];
      if (layout.HoldsFrames() && bytes != nullptr && pairings_.contains(bytes->data_link)) {
        pairings_[bytes->data_link].has_frames = true;
      }
    }
  }

  /// Sets `frame`. False at the end.
  bool Advance() {
    for (std::string_view record; const auto index = records_.Next(record);) {
      const ChannelGroup& group = data_.groups[*index];
      const bool complete = group.variable_length
                                ? TakePayload(pairings_[group.address], record)
                                : layouts_[*index].HoldsFrames() && TakeRecord(layouts_[*index], record);
      if (complete && frame.time_ns != can::kNoTime) return true;
      if (complete) structure_.file.Note("frames without a valid time were skipped");
    }
    return false;
  }

  can::Frame frame;

 private:
  /// Payloads that have a group of their own come in the order of their frames, just before or after each.
  /// The offsets that should say so are unset in an unfinalised file.
  struct Pairing {
    std::deque<can::Frame> frames;
    std::deque<std::string> payloads;
    bool has_frames = false;
  };
  static constexpr std::size_t kMaxUnpaired = 65536;

  bool TakeRecord(FrameLayout& layout, std::string_view record) {
    frame = {};
    frame.time_ns = TimeAfter(structure_.start_ns, 1e9 * layout.time->Value(record, layout.record_count))
                        .value_or(can::kNoTime);
    const std::uint32_t id = layout.Number(FrameLayout::kId, record);
    frame.id = id & can::kMaxExtendedId;
    frame.extended = id > can::kMaxStandardId || layout.Number(FrameLayout::kExtended, record) != 0;
    frame.error = layout.error && !layout.data;
    frame.remote = layout.remote && !layout.data;
    frame.bus = layout.Number(FrameLayout::kBus, record);
    frame.fd = layout.Number(FrameLayout::kFd, record) != 0;
    std::size_t size = can::kMaxFdBytes;
    if (layout.parts[FrameLayout::kLength] != nullptr) {
      size = std::min<std::size_t>(layout.Number(FrameLayout::kLength, record), size);
    } else if (layout.parts[FrameLayout::kLengthCode] != nullptr) {
      size =
          can::kFdBytesByCode[layout.Number(FrameLayout::kLengthCode, record) % can::kFdBytesByCode.size()];
    }
    frame.size = frame.error ? 0 : size;
    ++layout.record_count;

    const Channel* bytes = layout.parts[FrameLayout::kBytes];
    if (bytes == nullptr) return true;
    if (bytes->kind != Channel::kVariableLength) {
      const std::size_t length = bytes->is_array ? can::kMaxFdBytes : bytes->bit_count / 8;
      Fill(record.substr(std::min<std::size_t>(bytes->byte_offset, record.size()), length), frame);
      return true;
    }
    const auto pairing = pairings_.find(bytes->data_link);
    if (pairing == pairings_.end()) {
      if (frame.HasData()) Fill(PayloadAt(bytes->data_link, bytes->Bits(record)), frame);
      return true;
    }
    pairing->second.frames.push_back(frame);
    return Pair(pairing->second);
  }

  bool TakePayload(Pairing& pairing, std::string_view payload) {
    if (!pairing.has_frames) return false;
    pairing.payloads.emplace_back(payload.substr(0, can::kMaxFdBytes));
    return Pair(pairing);
  }

  bool Pair(Pairing& pairing) {
    if (pairing.frames.empty() || pairing.payloads.empty()) {
      if (++unpaired_ > kMaxUnpaired)
        structure_.file.Fail(
            "its frames are stored too far from their data; sort it first, as by saving it with asammdf");
      return false;
    }
    --unpaired_;
    frame = pairing.frames.front();
    Fill(pairing.payloads.front(), frame);
    pairing.frames.pop_front();
    pairing.payloads.pop_front();
    return true;
  }

  /// From a stream of its own, in which each payload follows its length. Empty if it is not there.
  std::string_view PayloadAt(std::uint64_t link, std::uint64_t offset) {
    constexpr std::size_t kSkipBytes = 4096;
    DataStream& stream = payload_streams_.try_emplace(link, structure_.file, link).first->second;
    if (offset < stream.Position()) {
      structure_.file.Fail(
          "its frames' data is not in their order; sort it first, as by saving it with asammdf");
    }
    while (stream.Position() < offset) {
      if (!stream.Take(std::min<std::uint64_t>(offset - stream.Position(), kSkipBytes))) return {};
    }
    const auto length = LittleEndian<std::uint32_t>(stream.Take(4).value_or(""), 0);
    return stream.Take(std::min<std::size_t>(length, can::kMaxFdBytes)).value_or("");
  }

  Structure& structure_;
  const DataGroup& data_;
  Records records_;
  std::vector<FrameLayout> layouts_;           ///< By group.
  std::map<std::uint64_t, Pairing> pairings_;  ///< By the address of the payloads' group.
  std::size_t unpaired_ = 0;
  std::map<std::uint64_t, DataStream> payload_streams_;
};

class MergedFrames final : public can::FrameLog {
 public:
  explicit MergedFrames(std::shared_ptr<Structure> structure) : structure_(std::move(structure)) {
    for (const DataGroup& data : structure_->data_groups) {
      if (std::ranges::none_of(data.groups,
                               [](const ChannelGroup& group) { return FrameLayout(group).HoldsFrames(); }))
        continue;
      auto frames = std::make_unique<GroupFrames>(*structure_, data);
      if (frames->Advance()) heap_.push_back(std::move(frames));
    }
    std::ranges::make_heap(heap_, IsLater);
  }

  bool NextFrame(can::Frame& frame) override {
    if (heap_.empty()) return false;
    std::ranges::pop_heap(heap_, IsLater);
    frame = heap_.back()->frame;
    if (heap_.back()->Advance()) {
      std::ranges::push_heap(heap_, IsLater);
    } else {
      heap_.pop_back();
    }
    return true;
  }

  void AddNotes(std::vector<std::string>& notes) const override { structure_->file.AddNotes(notes); }

 private:
  static bool IsLater(const std::unique_ptr<GroupFrames>& a, const std::unique_ptr<GroupFrames>& b) {
    return std::pair(a->frame.time_ns, a->frame.id) > std::pair(b->frame.time_ns, b->frame.id);
  }

  std::shared_ptr<Structure> structure_;
  std::vector<std::unique_ptr<GroupFrames>> heap_;
};

}  // namespace

std::unique_ptr<can::FrameLog> OpenFrames(const std::shared_ptr<Structure>& structure) {
  for (const DataGroup& data : structure->data_groups) {
    for (const ChannelGroup& group : data.groups) {
      if (FrameLayout(group).data && !group.known_empty) return std::make_unique<MergedFrames>(structure);
    }
  }
  return nullptr;
}

}  // namespace strutd::mdf
