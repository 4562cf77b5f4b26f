#include "core/can/resequencer.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <string_view>

namespace strutd::can {
namespace {

/// What holding a datagram costs besides its bytes.
constexpr std::size_t kHeldOverheadBytes = 96;
/// How far datagrams overtake each other in practice.
constexpr std::uint32_t kUsualDisorder = 8;
/// The furthest back that a sequence number's fate is known, and safely within half of an 8-bit sequence.
constexpr std::int64_t kRemembered = 120;
/// A wide sequence number further ahead than this was not reached by counting.
constexpr std::int64_t kMostLost = 1'000'000;

}  // namespace

std::size_t Fingerprint(Datagram datagram) {
  const std::string_view bytes(reinterpret_cast<const char*>(datagram.data()), datagram.size());
  return std::hash<std::string_view>()(bytes);
}

Resequencer::Resequencer(int sequence_bits, double wait_s, Counters& counters)
    : sequence_bits_(sequence_bits), wait_ns_(std::llround(wait_s * 1e9)), counters_(counters) {}

std::int64_t Resequencer::Ahead(std::uint32_t sequence) const {
  const int unused_bits = 32 - sequence_bits_;
  return static_cast<std::int32_t>((sequence - expected_) << unused_bits) >> unused_bits;
}

void Resequencer::StartAt(std::uint32_t sequence) {
  expected_ = sequence;
  // The first datagram may itself have overtaken others.
  for (std::uint32_t back = 1; back <= kUsualDisorder; ++back) FateOf(sequence - back).skipped = true;
}

void Resequencer::Pass(Datagram datagram) {
  FateOf(expected_++) = {static_cast<std::uint16_t>(Fingerprint(datagram)), false};
}

bool Resequencer::Admit(std::uint32_t sequence, Datagram datagram, std::int64_t arrival_ns) {
  if (last_arrival_ns_ == kNoTime) StartAt(sequence);
  const bool after_silence =
      last_arrival_ns_ != kNoTime && arrival_ns - last_arrival_ns_ > wait_ns_ + 1'000'000'000;
  last_arrival_ns_ = arrival_ns;
  const std::int64_t ahead = Ahead(sequence);
  if (ahead == 0) {
    counters_.reordered_datagrams += held_.empty() ? 0 : 1;
    Pass(datagram);
    return true;
  }
  if (ahead < 0 && ahead >= -kRemembered && !after_silence) {
    const Fate& fate = FateOf(sequence);
    if (fate.skipped || fate.fingerprint == static_cast<std::uint16_t>(Fingerprint(datagram))) {
      ++(fate.skipped ? counters_.late_datagrams : counters_.duplicate_datagrams);
      return false;
    }
  }

  const bool restarted =
      ahead < 0 || ahead > kMostLost || (sequence == 0 && held_.empty() && ahead > kUsualDisorder);
  auto place = held_.end();
  if (!restarted) {
    place =
        std::ranges::lower_bound(held_, ahead, {}, [this](const Held& held) { return Ahead(held.sequence); });
    if (place != held_.end() && place->sequence == sequence) {
      ++counters_.duplicate_datagrams;
      return false;
    }
    counters_.reordered_datagrams += place == held_.end() ? 0 : 1;
  }
  held_.insert(place, {sequence, {{datagram.begin(), datagram.end()}, {arrival_ns, 0, restarted}}});
  held_bytes_ += datagram.size() + kHeldOverheadBytes;
  waiting_ended_ = restarted || after_silence || held_bytes_ > kMaxHeldBytes ||
                   (sequence_bits_ == 8 && ahead > kRemembered);
  return false;
}

std::int64_t Resequencer::DeadlineNs() const {
  std::int64_t deadline_ns = kNoDeadline;
  for (const Held& held : held_)
    deadline_ns = std::min(deadline_ns, held.datagram.delivery.arrival_ns + wait_ns_);
  return deadline_ns;
}

std::optional<Resequencer::Released> Resequencer::Release(std::int64_t now_ns) {
  if (held_.empty()) return {};
  if (!waiting_ended_ && Ahead(held_.front().sequence) != 0 && now_ns < DeadlineNs()) return {};
  Held first = std::move(held_.front());
  held_.erase(held_.begin());
  held_bytes_ -= first.datagram.bytes.size() + kHeldOverheadBytes;
  if (held_.empty()) {
    waiting_ended_ = false;
    held_.shrink_to_fit();
  }

  Delivery& delivery = first.datagram.delivery;
  if (delivery.restarted) {
    ++counters_.gateway_restarts;
    StartAt(first.sequence);
  } else {
    delivery.lost_before = static_cast<std::uint32_t>(Ahead(first.sequence));
    counters_.lost_datagrams += delivery.lost_before;
    const std::uint32_t remembered = std::min<std::uint32_t>(delivery.lost_before, kRemembered);
    for (std::uint32_t back = 1; back <= remembered; ++back) FateOf(first.sequence - back).skipped = true;
    expected_ = first.sequence;
  }
  Pass(first.datagram.bytes);
  return std::move(first.datagram);
}

}  // namespace strutd::can
