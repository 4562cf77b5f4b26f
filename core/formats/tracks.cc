#include "core/formats/tracks.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace strutd {
namespace {

template <typename T>
std::span<char> BytesAt(T* first, std::size_t count = 1) {
  return {reinterpret_cast<char*>(first), count * sizeof(T)};
}

}  // namespace

void TrackMerger::Add(std::unique_ptr<Track> track, std::vector<std::size_t> slots) {
  Source source{std::move(track), std::move(slots), {}};
  if (!source.track->Next(source.head)) return;
  heap_.push_back(std::move(source));
  std::ranges::push_heap(heap_, IsLater);
}

bool TrackMerger::Next(TimedRow& row) {
  if (heap_.empty()) return false;
  row.time_ns = heap_.front().head.time_ns;
  row.values.assign(width_, NAN);
  // Sources stay out of the heap until the row is whole, so that readings which share a coarse stamp get a
  // row each.
  auto end = heap_.end();
  while (end != heap_.begin() && heap_.front().head.time_ns == row.time_ns)
    std::pop_heap(heap_.begin(), end--, IsLater);
  for (auto index = static_cast<std::size_t>(end - heap_.begin()); index < heap_.size();) {
    Source& source = heap_[index];
    for (std::size_t value = 0; value < source.slots.size(); ++value)
      row.values[source.slots[value]] = source.head.values[value];
    if (source.track->Next(source.head)) {
      std::push_heap(heap_.begin(), heap_.begin() + static_cast<std::ptrdiff_t>(++index), IsLater);
    } else {
      std::swap(source, heap_.back());
      heap_.pop_back();
    }
  }
  return true;
}

class TrackSpool::Reader final : public Track {
 public:
  Reader(ScratchFile& file, const Chain& chain)
      : file_(file),
        backwards_(chain.rises_less_falls < 0),
        address_(backwards_ ? chain.last : chain.first) {}

  bool Next(TimedRow& row) override {
    if (readings_.empty()) {
      if (address_ == kNoChunk) return false;
      ChunkHeader header;
      file_.ReadAt(address_, BytesAt(&header));
      readings_.resize(header.count);
      file_.ReadAt(address_ + sizeof header, BytesAt(readings_.data(), readings_.size()));
      if (!backwards_) std::ranges::reverse(readings_);
      address_ = backwards_ ? header.previous : header.next;
    }
    row.time_ns = readings_.back().time_ns;
    row.values.assign(1, readings_.back().value);
    readings_.pop_back();
    return true;
  }

 private:
  ScratchFile& file_;
  bool backwards_;
  std::uint64_t address_;
  std::vector<Reading> readings_;  ///< The next is last.
};

void TrackSpool::Add(std::size_t signal, std::int64_t time_ns, double value) {
  if (signal >= chains_.size()) chains_.resize(signal + 1);
  Chain& chain = chains_[signal];
  if (chain.last_time_ns != INT64_MIN && time_ns != chain.last_time_ns)
    chain.rises_less_falls += time_ns > chain.last_time_ns ? 1 : -1;
  chain.last_time_ns = time_ns;
  chain.unwritten.push_back({time_ns, value});
  if (chain.unwritten.size() == kChunkReadings) Write(chain);
}

void TrackSpool::Write(Chain& chain) {
  if (chain.unwritten.empty()) return;
  ChunkHeader header{.previous = chain.last, .count = chain.unwritten.size()};
  std::uint64_t address = file_.Append(BytesAt(&header));
  file_.Append(BytesAt(chain.unwritten.data(), chain.unwritten.size()));
  chain.unwritten.clear();
  if (const auto packed_bytes = origin_.Source()->PackedBytes())
    CheckUnpackedSize(origin_.Name(), *packed_bytes, address);
  if (chain.last == kNoChunk) {
    chain.first = address;
  } else {
    file_.Overwrite(chain.last + offsetof(ChunkHeader, next), BytesAt(&address));
  }
  chain.last = address;
}

std::unique_ptr<Track> TrackSpool::Open(std::size_t signal) {
  if (signal >= chains_.size()) chains_.resize(signal + 1);
  Write(chains_[signal]);
  return std::make_unique<Reader>(file_, chains_[signal]);
}

}  // namespace strutd
