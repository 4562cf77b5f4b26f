#include "core/can/origins.h"

#include <algorithm>
#include <cmath>

namespace strutd::can {
namespace {

constexpr std::int64_t kOriginSilenceNs = 1'000'000'000;

/// The bus, the source address, and the destination where the part takes any.
std::uint32_t SenderOf(const Part& part, const Frame& frame) {
  return std::uint32_t{frame.bus} << 16 | (frame.id & ~part.id_mask & 0xFFFF);
}

bool HasSource(std::uint32_t id, std::uint32_t other_id) { return ((id ^ other_id) & 0xFF) == 0; }

bool HasValue(const BoundSignal& signal, const Frame& frame) {
  return !std::isnan(signal.codec.Read(frame.Bytes()));
}

}  // namespace

void Origins::Preview(std::span<const Frame> frames) {
  for (const Part& part : binding_->parts) {
    const auto is_named = [&part](const Frame& frame) {
      return part.Matches(frame) && HasSource(frame.id, part.id);
    };
    if (part.proprietary && std::ranges::any_of(frames, is_named)) TrustAddress(part.id);
  }
}

/// The DBC is right about this controller, so its other messages come from there too, or not at all.
void Origins::TrustAddress(std::uint32_t id) {
  for (std::size_t index = 0; index < by_part_.size(); ++index) {
    const Part& part = binding_->parts[index];
    if (part.proprietary && HasSource(part.id, id) && !by_part_[index].named)
      by_part_[index] = {.chosen = true, .sender = ~std::uint32_t{0}};
  }
}

inline bool Origins::Admit(Origin& origin, const Part& part, const Frame& frame, bool has_value,
                           std::int64_t time_ns) {
  const std::uint32_t sender = SenderOf(part, frame);
  if (!origin.chosen || sender != origin.sender) [[unlikely]] {
    const bool named = HasSource(frame.id, part.id);
    const bool vacant = !part.proprietary && (origin.valued_ns == kNoTime ||
                                              std::abs(time_ns - origin.valued_ns) >= kOriginSilenceNs);
    if (origin.chosen && !(has_value && (vacant || (named && !origin.named)))) return false;
    origin = {.chosen = true, .named = named, .sender = sender};
  }
  if (has_value) origin.valued_ns = time_ns;
  return true;
}

Origins::Verdict Origins::Judge(std::size_t index, const Frame& frame, std::int64_t time_ns) {
  const Part& part = binding_->parts[index];
  const bool as_a_whole = part.proprietary || !part.pressures.empty();
  if (as_a_whole) {
    Origin& origin = by_part_[index];
    const bool was_named = origin.named;
    const bool has_value =
        part.proprietary ||
        std::ranges::any_of(part.pressures, [&frame](const auto& signal) { return HasValue(signal, frame); });
    if (!Admit(origin, part, frame, has_value, time_ns)) return {};
    if (part.proprietary && origin.named && !was_named) TrustAddress(part.id);
  }
  Verdict verdict{as_a_whole};
  for (const BoundSignal& signal : part.extras) {
    if (as_a_whole || Admit(by_input_.at(signal.input), part, frame, HasValue(signal, frame), time_ns))
      verdict = {true, verdict.extras | 1U << signal.input};
  }
  return verdict;
}

}  // namespace strutd::can
