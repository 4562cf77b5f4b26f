#include "server/fleet/journal.h"

#include <utility>

#include "server/support/log/log.h"

namespace strutd::server {

struct Journal::PendingLoad : Completion {
  std::shared_ptr<Tenure> tenure = std::make_shared<Tenure>();
  LoadedVehicle result;  ///< The store's until it is done.
};

Journal::Journal(VehicleStore* store, const std::string& vehicle_id)
    : stagger_(static_cast<double>(std::hash<std::string>()(vehicle_id) % 1024 + 1) / 1024), store_(store) {}

Journal::Loading Journal::Load(const std::string& vehicle_id, std::uint64_t since, std::uint64_t now) {
  if (!store_) return {};
  Loading loading;
  if (load_) {
    if (!load_->IsDone()) return {load_, std::nullopt};
    const auto load = std::exchange(load_, nullptr);
    const bool loaded = load->result.outcome == LoadedVehicle::Outcome::kLoaded;
    if (!loaded && !tenure_) {
      static LogLimiter limiter;
      limiter.Log(LogLevel::kWarning,
                  "vehicle {} starts without its saved state, as the store does not answer",
                  Quoted(vehicle_id));
    }
    if (loaded || !tenure_) {
      tenure_ = load->tenure;
      awaited_serial_ = 0;
      ForgetSampleNumbers();
      loading.state = std::move(load->result.state);
    }
    // Replies have waited long enough for a store that does not answer.
    if (load->result.outcome == LoadedVehicle::Outcome::kUnavailable) awaited_serial_ = serial_ + 1;
  }
  if (tenure_ && (loaded_at_ > since || !store_->IsShared())) return loading;

  loading.wait = load_ = std::make_shared<PendingLoad>();
  loaded_at_ = now;
  load_->tenure->vehicle_id = vehicle_id;
  load_->tenure->since_ns = WallTimeNs();
  store_->Load(load_->tenure, tenure_, [load = load_](LoadedVehicle result) {
    load->result = std::move(result);
    load->Complete();
  });
  return loading;
}

std::shared_ptr<Completion> Journal::Save(const std::shared_ptr<const VehicleInfo>& vehicle,
                                          std::string state, std::uint64_t last_sample, Wait wait) {
  const Clock::time_point now = Clock::now();
  const double elapsed_s = std::chrono::duration<double>(now - std::exchange(saved_at_, now)).count();
  const bool racing = unsaved_s_ > 2 * elapsed_s + 1;
  // The first save comes with the sender, before any samples, and must leave the stagger in place.
  if (unsaved_s_ > 0 && !urgent_) stagger_ = 1;
  unsaved_s_ = 0;
  urgent_ = false;
  Checkpoint checkpoint{tenure_, vehicle, ++serial_, std::move(state), std::exchange(records_, {})};
  if (!tenure_) return nullptr;

  // Before the newest mark is replaced, in case it has reached the disk.
  NoteWhatIsSaved();
  newest_ = {serial_, last_sample};
  if (oldest_.serial == saved_.serial) oldest_ = newest_;
  // A store that failed the last reply holds up no more until it has recovered.
  const bool waits = (wait == Wait::kAlways || (wait == Wait::kIfRacing && racing)) &&
                     tenure_->saved_serial >= awaited_serial_;
  if (waits) {
    StopWaiting();
    awaited_ = std::make_shared<Completion>();
    awaited_serial_ = serial_;
    checkpoint.done = [awaited = awaited_] { awaited->Complete(); };
  }
  store_->Save(std::move(checkpoint));
  return waits ? awaited_ : nullptr;
}

void Journal::StopWaiting() {
  if (awaited_) std::exchange(awaited_, nullptr)->Complete();
}

void Journal::NoteWhatIsSaved() {
  if (oldest_.serial == saved_.serial) return;
  if (const std::uint64_t serial = tenure_->saved_serial; serial >= oldest_.serial) {
    saved_ = serial >= newest_.serial ? newest_ : oldest_;
    oldest_ = newest_;
  }
}

std::uint64_t Journal::SavedThroughSample() {
  NoteWhatIsSaved();
  return saved_.last_sample;
}

}  // namespace strutd::server
