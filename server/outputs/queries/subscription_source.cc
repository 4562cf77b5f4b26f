#include "server/outputs/queries/subscription_source.h"

#include <deque>
#include <unordered_map>
#include <vector>

#include "core/annotated_mutex.h"
#include "proto/estimate_batch.h"
#include "server/fleet/fleet_state.h"
#include "server/fleet/vehicle_description.h"
#include "server/support/grpc/encoding.h"
#include "server/support/limits/vehicle_id.h"

namespace strutd::server {
namespace {

constexpr std::size_t kFullUpdateBytes = std::size_t{128} << 10;

/// The senders' threads encode rows into a bounded queue, and the call's thread empties it as fast as the
/// reader takes responses.
class SubscriptionSource {
 public:
  SubscriptionSource(Fleet& fleet, const Identity& caller, const v1::SubscribeRequest& request, Waker wake)
      : fleet_(fleet),
        vehicle_id_(request.vehicle_id()),
        fields_(wire::RequestedFields(request.output())),
        rate_hz_(request.output().rate_hz()),
        max_queued_bytes_(fleet.CurrentConfig()->limits.subscriber_queue_bytes),
        wake_(std::move(wake)) {
    Subscribe(caller);
  }

  bool Next(const Identity& caller, std::string& response) {
    if (caller.read != caller_.read) Subscribe(caller);
    v1::SubscribeResponse head;
    Take(head);
    for (const Queued& batch : taken_) {
      if (!caller.MayRead(batch.vehicle->id)) continue;
      if (NeedsDescription(batch.vehicle)) {
        AppendField(v1::SubscribeResponse::kVehiclesFieldNumber, Describe(*batch.vehicle), response);
      }
      response += batch.bytes;
    }
    const bool took_any = !taken_.empty();
    taken_.clear();
    head.AppendToString(&response);
    return std::exchange(first_, false) || took_any;
  }

 private:
  struct Queued {
    std::shared_ptr<const VehicleInfo> vehicle;
    std::size_t rows = 0;
    std::string bytes;  ///< A field of a SubscribeResponse.

    [[nodiscard]] std::size_t MemoryBytes() const { return sizeof(Queued) + bytes.capacity(); }
  };

  void Subscribe(const Identity& caller) {
    if (!vehicle_id_.empty() && !caller.MayRead(vehicle_id_)) {
      throw Refusal(Reason::kPermissionDenied, fmt::format("identity {} may not read vehicle {}",
                                                           Quoted(caller.name), Quoted(vehicle_id_)));
    }
    caller_ = caller;
    if (subscription_ && !vehicle_id_.empty()) return;
    subscription_.reset();
    subscription_ = fleet_.Subscribe(
        {vehicle_id_, rate_hz_, [caller](std::string_view id) { return caller.MayRead(id); }},
        [this](const EstimateRows& rows) { Enqueue(rows); });
  }

  void Enqueue(const EstimateRows& rows) {
    thread_local v1::EstimateBatch message;
    const Profile& profile = *rows.vehicle->profile;
    message.Clear();
    message.set_vehicle_id(rows.vehicle->id);
    message.set_period_s(rows.period_s);
    message.set_wheel_count(profile.WheelCount());
    message.set_backlog(rows.backlog);
    message.set_ahead(rows.ahead);
    message.set_end_of_recording(rows.end_of_recording);
    const wire::FieldMask fields = fields_ != 0 ? fields_ : wire::DefaultFields(profile);
    for (const Estimate& row : rows.rows) wire::AppendEstimate(row, fields, message);
    Queued batch{rows.vehicle, rows.rows.size(), {}};
    AppendField(v1::SubscribeResponse::kBatchesFieldNumber, message, batch.bytes);

    MutexLock lock(mutex_);
    const bool was_empty = queue_.empty();
    queued_bytes_ += batch.MemoryBytes();
    queue_.push_back(std::move(batch));
    while (queued_bytes_ > max_queued_bytes_ && queue_.size() > 1) {
      queued_bytes_ -= queue_.front().MemoryBytes();
      dropped_rows_ += queue_.front().rows;
      fleet_.State().counters.Add(Count::kDroppedRows, queue_.front().rows);
      queue_.pop_front();
    }
    lock.Unlock();
    if (was_empty) wake_();
  }

  /// Moves one response's worth into `taken_`.
  void Take(v1::SubscribeResponse& head) {
    const MutexLock lock(mutex_);
    head.set_dropped_rows(std::exchange(dropped_rows_, 0));
    for (std::size_t bytes = 0; !queue_.empty() && bytes < kFullUpdateBytes; queue_.pop_front()) {
      bytes += queue_.front().bytes.size();
      queued_bytes_ -= queue_.front().MemoryBytes();
      taken_.push_back(std::move(queue_.front()));
    }
  }

  /// Decided as rows leave, since the first ones may have been dropped.
  bool NeedsDescription(const std::shared_ptr<const VehicleInfo>& vehicle) {
    if (described_.size() > 2 * described_kept_ + 64) {
      std::erase_if(described_, [](const auto& entry) { return entry.second.expired(); });
      described_kept_ = described_.size();
    }
    std::weak_ptr<const VehicleInfo>& described = described_[vehicle->id];
    if (described.lock() == vehicle) return false;
    described = vehicle;
    return true;
  }

  Fleet& fleet_;
  const std::string vehicle_id_;
  const wire::FieldMask fields_;
  const double rate_hz_;
  const std::size_t max_queued_bytes_;
  const Waker wake_;

  // The call's thread alone.
  Identity caller_;
  bool first_ = true;
  std::vector<Queued> taken_;
  std::unordered_map<std::string, std::weak_ptr<const VehicleInfo>> described_;
  std::size_t described_kept_ = 0;

  Mutex mutex_;
  std::deque<Queued> queue_ STRUTD_GUARDED_BY(mutex_);
  std::size_t queued_bytes_ STRUTD_GUARDED_BY(mutex_) = 0;
  std::uint64_t dropped_rows_ STRUTD_GUARDED_BY(mutex_) = 0;

  /// Last, so that it ends before the queue does.
  std::unique_ptr<Subscription> subscription_;
};

}  // namespace

ResponseSource<std::string> OpenSubscription(Fleet& fleet, const Identity& caller, std::string_view request,
                                             Waker wake) {
  const auto parsed = RpcRouter::Parse<v1::SubscribeRequest>(request);
  try {
    if (!parsed.vehicle_id().empty())
      CheckVehicleId(parsed.vehicle_id(), fleet.CurrentConfig()->limits.id_bytes);
  } catch (const Refusal& refusal) {
    throw Refusal(Reason::kInvalidRequest, refusal.what());
  }
  return [source = std::make_shared<SubscriptionSource>(fleet, caller, parsed, std::move(wake))](
             const Identity& reader, std::string& response) { return source->Next(reader, response); };
}

}  // namespace strutd::server
