#include <map>
#include <utility>

#include "core/formats/binary.h"
#include "core/formats/mdf/mdf.h"
#include "core/formats/mdf/mdf_records.h"
#include "core/formats/tracks.h"

namespace strutd::mdf {
namespace {

/// Some channels of one group. It passes over the other groups of an unsorted stream, since a logger may
/// write each in blocks, out of time order.
class GroupTrack final : public Track {
 public:
  GroupTrack(Structure& structure, const DataGroup& data, const ChannelGroup& group,
             std::vector<const Channel*> channels)
      : structure_(structure),
        records_(structure.file, data),
        group_index_(&group - data.groups.data()),
        time_(*group.Time()),
        channels_(std::move(channels)) {}

  bool Next(TimedRow& row) override {
    for (std::string_view record; const auto group_index = records_.Next(record);) {
      if (*group_index != group_index_) continue;
      const std::uint64_t index = record_count_++;
      const auto time_ns = TimeAfter(structure_.start_ns, 1e9 * time_.Value(record, index));
      if (!time_ns) {
        structure_.file.Note("records without a valid time were skipped");
        continue;
      }
      row.time_ns = *time_ns;
      row.values.clear();
      for (const Channel* channel : channels_) row.values.push_back(channel->Value(record, index));
      return true;
    }
    return false;
  }

 private:
  Structure& structure_;
  Records records_;
  std::size_t group_index_;
  const Channel& time_;
  std::vector<const Channel*> channels_;
  std::uint64_t record_count_ = 0;
};

class PlainChannels final : public Channels {
 public:
  explicit PlainChannels(std::shared_ptr<Structure> structure)
      : structure_(std::move(structure)), columns_(structure_->file.Name(), "channel") {
    std::size_t group_number = 0;
    for (const DataGroup& data : structure_->data_groups) {
      for (const ChannelGroup& group : data.groups) {
        if (group.Time() == nullptr || group.known_empty) continue;
        for (const Channel& channel : group.channels) {
          const bool of_frame =
              group.of_bus_events && (channel.name.starts_with("CAN_") || channel.name.starts_with("LIN_"));
          if (channel.is_time || !channel.IsNumber() || of_frame) continue;
          const bool readable = !channel.conversion || channel.conversion->IsSupported();
          columns_.Add(
              HeadingOf(channel.name, channel.unit),
              readable ? "" : "is scaled by a formula, which is not read; export its physical values");
          places_.push_back({&data, &group, &channel, group_number});
        }
        ++group_number;
      }
    }
  }

  [[nodiscard]] const Columns& All() const override { return columns_; }

  void Select(const Selection& selection) override {
    std::map<std::size_t, std::vector<std::size_t>> slots_by_group;
    for (std::size_t slot = 0; slot < selection.columns.size(); ++slot) {
      slots_by_group[places_[selection.columns[slot]].group_number].push_back(slot);
    }
    merger_ = TrackMerger(selection.columns.size());
    for (const auto& [number, slots] : slots_by_group) {
      std::vector<const Channel*> channels;
      for (const std::size_t slot : slots) channels.push_back(places_[selection.columns[slot]].channel);
      const Place& place = places_[selection.columns[slots.front()]];
      merger_.Add(std::make_unique<GroupTrack>(*structure_, *place.data, *place.group, std::move(channels)),
                  slots);
    }
  }

  bool Next(TimedRow& row) override { return merger_.Next(row); }
  void AddNotes(std::vector<std::string>& notes) const override { structure_->file.AddNotes(notes); }

 private:
  struct Place {
    const DataGroup* data;
    const ChannelGroup* group;
    const Channel* channel;
    std::size_t group_number;
  };

  std::shared_ptr<Structure> structure_;
  Columns columns_;
  std::vector<Place> places_;  ///< By column.
  TrackMerger merger_;
};

}  // namespace

std::unique_ptr<Channels> OpenChannels(const std::shared_ptr<Structure>& structure) {
  auto channels = std::make_unique<PlainChannels>(structure);
  if (channels->All().Headings().empty()) return nullptr;
  return channels;
}

}  // namespace strutd::mdf
