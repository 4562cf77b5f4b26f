#include "client/internal/sample_queue.h"

#include <algorithm>
#include <span>
#include <utility>

#include "core/input_error.h"
#include "core/model/profile.h"
#include "proto/sample_batch.h"

namespace strutd::client {
namespace {

/// About 20 s of a truck. Reading one back holds up the stream for a millisecond or two.
constexpr std::size_t kLargestFileBytes = std::size_t{256} << 10;
constexpr std::size_t kSmallestFileBytes = std::size_t{4} << 10;
constexpr double kRetryDiskS = 5;
/// More than a process can have sent without writing it down.
constexpr std::uint64_t kSkippedNumbers = std::uint64_t{1} << 32;

std::size_t MemoryOf(const SampleQueue::Chunk& chunk) { return sizeof(chunk) + chunk.batch.size(); }

/// Appends samples that point into the batch. Throws InputError.
void Unpack(const v1::SampleBatch& batch, std::vector<Sample>& samples) {
  const std::size_t wheels = batch.wheel_count();
  if (wheels == 0 || wheels > kMaxWheels || batch.pressure_pa().empty() ||
      batch.pressure_pa_size() % wheels != 0 || !(batch.period_s() > 0 && batch.period_s() < 60)) {
    throw InputError("a batch in the backlog has no whole samples");
  }
  const std::size_t count = batch.pressure_pa_size() / wheels;
  samples.resize(samples.size() + count);
  wire::ReadSamples(batch, std::span(samples).last(count));
}

}  // namespace

SampleQueue::SampleQueue(double period_s, std::uint64_t new_sender_id, std::unique_ptr<BacklogFiles> files)
    : period_s_(period_s), sender_id_(new_sender_id), files_(std::move(files)) {
  if (files_) {
    CarryOnFromFiles();
  } else {
    segments_.push_back({.first = end_, .unwritten_from = end_});
  }
}

void SampleQueue::CarryOnFromFiles() {
  for (const auto& [first, bytes] : files_->Found()) {
    segments_.push_back({.first = first, .disk_bytes = bytes, .is_loaded = false, .was_read = false});
    disk_bytes_ += bytes;
  }
  // Older files are read only in their turn, so that a large backlog does not delay the start.
  const std::uint64_t new_sender_id = std::exchange(sender_id_, 0);
  for (auto segment = segments_.rbegin(); segment != segments_.rend() && sender_id_ == 0; ++segment) {
    sender_id_ = Load(*segment);
    end_ = std::max(end_, segment->chunks.empty() ? segment->first : segment->chunks.back().end);
  }
  if (sender_id_ == 0) sender_id_ = new_sender_id;

  // The daemon takes a number that it has had for a repeat. The date keeps the numbers rising even if the
  // folder was restored from a copy.
  const std::chrono::nanoseconds date = std::chrono::system_clock::now().time_since_epoch();
  end_ = std::max<std::uint64_t>(end_ + kSkippedNumbers, std::max<std::int64_t>(date.count(), 0));
  BeginSegment();
  // Without a trace of this skip, the next process could make the same one.
  if (!files_->SyncNow()) sender_id_ = new_sender_id;
}

void SampleQueue::BeginSegment() {
  constexpr std::size_t kFileHeadBytes = 64;
  segments_.push_back({.first = end_, .disk_bytes = kFileHeadBytes});
  disk_bytes_ += kFileHeadBytes;
  files_->Begin(end_, sender_id_);
  UnloadAllBut(segments_.back());
}

std::size_t SampleQueue::Append(const Sample& sample, Clock::time_point now) {
  if (open_.empty()) opened_at_ = now;
  open_.push_back(sample);
  open_pressures_pa_.insert(open_pressures_pa_.end(), sample.pressure_pa.begin(), sample.pressure_pa.end());
  return open_.size();
}

void SampleQueue::Seal(Clock::time_point opened_by, Clock::time_point now) {
  if (open_.empty() || opened_at_ > opened_by) return;
  const std::size_t wheels = open_pressures_pa_.size() / open_.size();
  for (std::size_t row = 0; row < open_.size(); ++row) {
    open_[row].pressure_pa = std::span(open_pressures_pa_).subspan(row * wheels, wheels);
  }
  thread_local v1::SampleBatch batch;
  batch.Clear();
  batch.set_period_s(period_s_);
  batch.set_first_sample(end_);
  wire::WriteSamples(open_, batch);

  Segment& segment = segments_.back();
  const Chunk& chunk =
      segment.chunks.emplace_back(Chunk{end_, end_ + open_.size(), now, batch.SerializeAsString()});
  end_ = chunk.end;
  open_.clear();
  open_pressures_pa_.clear();
  if (files_ && files_->Append(chunk.batch)) {
    segment.disk_bytes += BacklogFiles::kRecordHeadBytes + chunk.batch.size();
    disk_bytes_ += BacklogFiles::kRecordHeadBytes + chunk.batch.size();
  } else {
    segment.unwritten_from = std::min(segment.unwritten_from, chunk.first);
    segment.memory_bytes += MemoryOf(chunk);
    memory_bytes_ += MemoryOf(chunk);
  }
  const std::size_t file_bytes = std::clamp(disk_limit_bytes_ / 8, kSmallestFileBytes, kLargestFileBytes);
  // A disk that has failed is tried again with the next file.
  const bool retry =
      end_ - std::min(end_, segment.unwritten_from) >= static_cast<std::uint64_t>(kRetryDiskS / period_s_);
  if (files_ && (segment.disk_bytes >= file_bytes || retry)) BeginSegment();
}

const SampleQueue::Chunk* SampleQueue::Find(std::uint64_t sample) {
  if (sample >= end_) return nullptr;
  auto segment = std::ranges::upper_bound(segments_, sample, {}, &Segment::first);
  if (segment != segments_.begin()) --segment;
  for (; segment != segments_.end(); ++segment) {
    if (!segment->is_loaded) Load(*segment);
    const auto chunk = std::ranges::upper_bound(segment->chunks, sample, {}, &Chunk::end);
    if (chunk != segment->chunks.end()) return &*chunk;
  }
  return nullptr;
}

std::uint64_t SampleQueue::Read(std::uint64_t first, const std::function<bool(const Chunk&)>& joins,
                                v1::SampleBatch& batch) {
  const Chunk* chunk = Find(first);
  batch.ParseFromString(chunk->batch);
  const std::uint64_t skipped = first - std::min(first, chunk->first);
  std::uint64_t end = chunk->end;
  std::deque<v1::SampleBatch> parts;
  for (; (chunk = Find(end)) != nullptr && chunk->first == end && joins(*chunk); end = chunk->end) {
    parts.emplace_back().ParseFromString(chunk->batch);
  }
  if (skipped == 0 && parts.empty()) return end;

  parts.emplace_front().Swap(&batch);
  std::vector<Sample> samples;
  for (const v1::SampleBatch& part : parts) Unpack(part, samples);
  batch.set_period_s(parts.front().period_s());
  batch.set_first_sample(parts.front().first_sample() + skipped);
  wire::WriteSamples(std::span(samples).subspan(skipped), batch);
  return end;
}

std::uint64_t SampleQueue::Load(Segment& segment) {
  UnloadAllBut(segment);
  BacklogFiles::Content content = files_->Read(segment.first, !std::exchange(segment.was_read, true));
  v1::SampleBatch batch;
  std::vector<Sample> samples;
  std::uint64_t end = segment.first;
  for (std::string& bytes : content.batches) {
    // A crash can leave a file with blocks of an older one, whose checksums are right.
    if (!batch.ParseFromString(bytes) || batch.first_sample() < end) continue;
    samples.clear();
    try {
      Unpack(batch, samples);
    } catch (const InputError&) {
      continue;
    }
    end = batch.first_sample() + samples.size();
    segment.chunks.push_back({batch.first_sample(), end, Clock::time_point::min(), std::move(bytes)});
  }
  segment.is_loaded = true;
  return content.sender_id;
}

/// The oldest segment stays too, as it is being forgotten, and so do the two that hold the present.
void SampleQueue::UnloadAllBut(const Segment& wanted) {
  for (std::size_t index = 1; index + 2 < segments_.size(); ++index) {
    Segment& segment = segments_[index];
    if (!segment.is_loaded || segment.memory_bytes != 0 || &segment == &wanted) continue;
    segment.chunks.clear();
    segment.is_loaded = false;
  }
}

void SampleQueue::ForgetBefore(std::uint64_t sample) {
  while (segments_.size() > 1 && segments_[1].first <= sample) PopSegment();
  Segment& oldest = segments_.front();
  if (!oldest.is_loaded) Load(oldest);
  for (; !oldest.chunks.empty() && oldest.chunks.front().end <= sample; oldest.chunks.pop_front()) {
    if (oldest.chunks.front().first < oldest.unwritten_from) continue;
    oldest.memory_bytes -= MemoryOf(oldest.chunks.front());
    memory_bytes_ -= MemoryOf(oldest.chunks.front());
  }
  if (oldest.chunks.empty() && segments_.size() > 1) PopSegment();
}

void SampleQueue::PopSegment() {
  files_->Remove(segments_.front().first);
  disk_bytes_ -= segments_.front().disk_bytes;
  memory_bytes_ -= segments_.front().memory_bytes;
  segments_.pop_front();
}

std::size_t SampleQueue::ForgetUnwritten(std::uint64_t counted_from) {
  Segment& segment = *std::ranges::find_if(segments_, &Segment::memory_bytes);
  const std::uint64_t end = segment.chunks.back().end;
  const std::uint64_t first = std::max({segment.unwritten_from, segment.chunks.front().first, counted_from});
  std::erase_if(segment.chunks,
                [&segment](const Chunk& chunk) { return chunk.first >= segment.unwritten_from; });
  memory_bytes_ -= std::exchange(segment.memory_bytes, 0);
  return end - std::min(first, end);
}

void SampleQueue::Erase() {
  if (!files_) return;
  for (const Segment& segment : segments_) files_->Remove(segment.first);
}

}  // namespace strutd::client
