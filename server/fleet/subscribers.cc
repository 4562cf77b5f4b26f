#include "server/fleet/subscribers.h"

#include <algorithm>

namespace strutd::server {

class SubscriberTable::Entry final : public Subscription {
 public:
  Entry(SubscriberTable& table, const std::shared_ptr<Subscriber>& subscriber) : table_(table) {
    const MutexLock lock(table_.mutex_);
    position_ = table_.by_vehicle_.emplace(subscriber->options.vehicle_id, subscriber);
    ++table_.generation_;
  }

  ~Entry() override {
    {
      Subscriber& subscriber = *position_->second;
      const MutexLock lock(subscriber.mutex);
      subscriber.listener = nullptr;
    }
    const MutexLock lock(table_.mutex_);
    table_.by_vehicle_.erase(position_);
    ++table_.generation_;
  }

 private:
  SubscriberTable& table_;
  decltype(by_vehicle_)::iterator position_;
};

std::unique_ptr<Subscription> SubscriberTable::Add(SubscriptionOptions options, EstimateListener listener) {
  Thinner::CheckRate(options.rate_hz);
  const auto subscriber = std::make_shared<Subscriber>();
  subscriber->options = std::move(options);
  {
    const MutexLock lock(subscriber->mutex);
    subscriber->listener = std::move(listener);
  }
  return std::make_unique<Entry>(*this, subscriber);
}

std::vector<std::shared_ptr<Subscriber>> SubscriberTable::Of(const std::string& vehicle_id) const {
  std::vector<std::shared_ptr<Subscriber>> found;
  {
    const MutexLock lock(mutex_);
    for (const std::string& key : {vehicle_id, std::string()}) {
      for (auto [entry, end] = by_vehicle_.equal_range(key); entry != end; ++entry)
        found.push_back(entry->second);
    }
  }
  std::erase_if(found, [&vehicle_id](const auto& subscriber) {
    return subscriber->options.filter && !subscriber->options.filter(vehicle_id);
  });
  return found;
}

void Taps::Refresh(const SubscriberTable& table, const std::string& vehicle_id) {
  const std::uint64_t generation = table.Generation();
  if (generation == generation_) return;
  generation_ = generation;
  std::vector<Tap> taps;
  for (const auto& subscriber : table.Of(vehicle_id)) {
    const double rate_hz = subscriber->options.rate_hz;
    if (const auto known = std::ranges::find(taps_, subscriber, &Tap::subscriber); known != taps_.end()) {
      taps.push_back(std::move(*known));
    } else {
      taps.push_back({subscriber, rate_hz > 0 ? std::make_unique<Thinner>(rate_hz) : nullptr});
    }
  }
  taps_ = std::move(taps);
}

void Taps::Deliver(const EstimateRows& rows, bool flush) {
  thread_local std::vector<Estimate> thinned;
  for (const Tap& tap : taps_) {
    EstimateRows delivery = rows;
    if (tap.thinner) {
      thinned.clear();
      const auto keep = [](const Estimate& row) { thinned.push_back(row); };
      for (const Estimate& row : rows.rows) tap.thinner->Push(row, keep);
      if (flush) tap.thinner->Flush(keep);
      delivery.rows = thinned;
      delivery.period_s = tap.thinner->RowPeriodS(rows.period_s);
    }
    if (delivery.rows.empty() && !delivery.end_of_recording) continue;
    const MutexLock lock(tap.subscriber->mutex);
    if (tap.subscriber->listener) tap.subscriber->listener(delivery);
  }
}

}  // namespace strutd::server
