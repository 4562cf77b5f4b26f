#pragma once

#include <cstdint>
#include <optional>

#include "core/monitor/records.h"

namespace strutd::monitor {

/// A fault is reported once when it begins and once when it ends.
class StandingFault {
 public:
  struct Fault {
    EventKind kind;
    int wheel;
    bool operator==(const Fault&) const = default;

    template <class Archive>
    void serialize(Archive& archive) {
      archive(kind, wheel);
    }
  };

  /// Does nothing if this fault stands; another is cleared first.
  void Raise(const Event& event, RecordSink& sink) {
    const Fault fault{event.kind, event.wheel};
    if (standing_ == fault) return;
    Clear(event.time_ns, sink);
    standing_ = fault;
    sink.OnEvent(event);
  }

  void Clear(std::int64_t time_ns, RecordSink& sink) {
    if (!standing_) return;
    sink.OnEvent({.time_ns = time_ns,
                  .kind = EventKind::kFaultCleared,
                  .wheel = standing_->wheel,
                  .value = static_cast<double>(standing_->kind)});
    standing_.reset();
  }

  [[nodiscard]] const std::optional<Fault>& Standing() const { return standing_; }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(standing_);
  }

 private:
  std::optional<Fault> standing_;
};

}  // namespace strutd::monitor
