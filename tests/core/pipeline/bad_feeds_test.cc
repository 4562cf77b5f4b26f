#include <fmt/format.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <numeric>

#include "tests/core/pipeline/bad_feed.h"

namespace strutd {
namespace {

using test::Feed;
using test::Rows;

/// Drives are simulated once at this rate, and thinned to 2000, 400, 250, 100, 50, 25, 11.49 and 10 Hz.
constexpr double kFullRateHz = 2000;
constexpr std::array<std::size_t, 8> kStrides = {1, 5, 8, 20, 40, 80, 174, 200};
constexpr std::array kAllMethods = {Method::kObserver, Method::kIterative, Method::kLookup};

/// Set STRUTD_TEST_SEED to try other roads, trucks and losses.
std::uint64_t Seed() {
  const char* text = std::getenv("STRUTD_TEST_SEED");  // NOLINT(concurrency-mt-unsafe): one thread
  return text != nullptr ? std::stoull(text) : 1;
}

class FeedOutcome : public test::EstimateCollector {
 public:
  FeedOutcome(const std::shared_ptr<const Profile>& profile, const Rows& rows,
              const PipelineOptions& options) {
    Pipeline pipeline(profile, options);
    estimates.reserve(rows.size());
    for (const auto& row : rows) {
      Sample sample = row.sample;
      sample.pressure_pa = std::span(row.pressure_pa).first(profile->WheelCount());
      if (pipeline.Push(sample, *this)) truths.push_back(&row.truth);
    }
    pipeline.Flush(*this);
    counters = pipeline.Counters();
  }

  void OnEvent(const Event& event) override { events.push_back(event); }

  std::vector<const Estimate*> truths;  ///< By estimate.
  std::vector<Event> events;
  TimelineCounters counters;
};

class EveryTruck : public testing::TestWithParam<std::string> {
 protected:
  test::RecordedDrive Drive(const char* name, double load_share, double duration_s = 0) const {
    sim::Scenario scenario = sim::MakeScenario(name, *profile_, {.seed = Seed(), .load_share = load_share});
    // Linked wheels rock against each other unseen by their one sensor, on class B by over a quarter of their
    // load.
    scenario.roughness_m3 = std::min(scenario.roughness_m3, sim::kRoadClassB / (IsLinked() ? 4 : 1));
    if (duration_s > 0) scenario.duration_s = duration_s;
    scenario.sample_rate_hz = kFullRateHz;
    return {profile_, scenario};
  }

  bool IsLinked() const {
    return profile_->SensorWheel(profile_->WheelCount() - 1) != profile_->WheelCount() - 1;
  }

  /// The promise for a calm drive, whatever the feed.
  void ExpectSane(const Rows& rows, double rate_hz, const std::string& what) const {
    const std::size_t wheels = profile_->WheelCount();
    const double payload_kg = rows.back().truth.payload_kg;
    const double mean_n = (profile_->EmptyMassKg() + payload_kg) * kGravityMps2 / static_cast<double>(wheels);
    for (const Method method : kAllMethods) {
      const FeedOutcome outcome(profile_, rows, {.method = method, .sample_rate_hz = rate_hz});
      const std::string where = fmt::format("{} at {:.4g} Hz, {}", MethodName(method), rate_hz, what);
      ASSERT_EQ(outcome.estimates.size(), outcome.truths.size()) << where;
      double worst = 0;
      double worst_unflagged = 0;
      double worst_payload = 0;
      double sum = 0;
      for (std::size_t row = 0; row < outcome.estimates.size(); ++row) {
        const Estimate& got = outcome.estimates[row];
        for (std::size_t wheel = 0; wheel < wheels; ++wheel) {
          const double error = std::abs(got.load_n[wheel] - outcome.truths[row]->load_n[wheel]) / mean_n;
          worst = std::max(worst, error);
          if (got.flags == 0) worst_unflagged = std::max(worst_unflagged, error);
          sum += error + got.force_n[wheel] + got.travel_m[wheel] + got.speed_mps[wheel] +
                 (method == Method::kObserver ? got.load_sd_n[wheel] : 0);
        }
        sum += got.ltr + got.ltr_predicted + got.payload_kg;
        if (got.payload_kg != 0 || row + 1 == outcome.estimates.size())
          worst_payload = std::max(worst_payload, std::abs(got.payload_kg - payload_kg));
      }
      EXPECT_TRUE(std::isfinite(sum)) << where;
      EXPECT_EQ(outcome.counters.implausible, 0U) << where;
      EXPECT_LT(worst, 1) << where;
      // A known miss: that rocking and the noise of the paper's methods add up to 0.27 on a sound feed.
      EXPECT_LT(worst_unflagged, IsLinked() && method != Method::kObserver ? 0.3 : 0.25) << where;
      EXPECT_LT(worst_payload / profile_->payload.rated_kg, 0.05) << where;
      for (const Event& event : outcome.events) {
        EXPECT_EQ(event.severity, Severity::kInfo)
            << where << ": " << kEventKindNames[static_cast<int>(event.kind)];
      }
    }
  }

  std::shared_ptr<const Profile> profile_ = LoadProfile(GetParam());
};

std::vector<std::string> BuiltInTrucks() {
  std::vector<std::string> names = BuiltInProfileNames();
  std::erase_if(names, [](const std::string& name) { return LoadProfile(name)->IsBench(); });
  return names;
}

INSTANTIATE_TEST_SUITE_P(BadFeeds, EveryTruck, testing::ValuesIn(BuiltInTrucks()),
                         [](const auto& test) { return test.param; });

TEST_P(EveryTruck, NoDamageAtAnyRateGivesAWildLoadOrAnAlarm) {
  const std::array drives = {Drive("haul-road", 1, 16), Drive("haul-road", 0, 16)};
  std::mt19937 random(Seed());
  for (const std::size_t stride : kStrides) {
    for (const test::Damage& damage : test::Damages()) {
      const std::size_t empty = random() % drives.size();
      // A slow feed takes longer to weigh, and a fast one to run.
      const std::size_t end = drives.at(empty).RowAt(stride < 20 ? 8 : 16);
      Feed feed{test::Every(drives.at(empty).rows, stride, 0, end), kFullRateHz / static_cast<double>(stride),
                profile_->WheelCount(), std::mt19937(random())};
      damage.apply(feed);
      ExpectSane(feed.rows, feed.rate_hz, damage.name + (empty != 0 ? ", empty" : ", laden"));
    }
  }
}

TEST_P(EveryTruck, NoChangeOfRateGivesAWildLoadOrAnAlarm) {
  const test::RecordedDrive drive = Drive("haul-road", 1, 11);
  for (const auto& [before, after] : {std::pair<std::size_t, std::size_t>{5, 20},
                                      {20, 5},
                                      {20, 40},
                                      {40, 20},
                                      {5, 8},
                                      {8, 5},
                                      {20, 22},
                                      {20, 29},
                                      {20, 200},
                                      {200, 20},
                                      {40, 174},
                                      {174, 200},
                                      {1, 80},
                                      {80, 2}}) {
    const std::size_t change = drive.RowAt(4) / before * before;
    Rows rows = test::Every(drive.rows, before, 0, change);
    std::ranges::copy(test::Every(drive.rows, after, change), std::back_inserter(rows));
    ExpectSane(rows, kFullRateHz / static_cast<double>(before),
               fmt::format("then {:.4g} Hz", kFullRateHz / static_cast<double>(after)));
  }
}

/// In time is no more than this after the warning of the same drive on a sound feed: two periods at 10 Hz.
TEST_P(EveryTruck, ATighteningTurnWithLossIsWarnedOfInTime) {
  constexpr std::int64_t kLatestNs = 200'000'000;
  const test::RecordedDrive drive = Drive("fast-turn", 1);
  const auto warned_ns = [this](const Rows& rows, double rate_hz) {
    const FeedOutcome outcome(profile_, rows, {.sample_rate_hz = rate_hz});
    const auto warning = std::ranges::find(outcome.events, EventKind::kRolloverWarning, &Event::kind);
    return warning == outcome.events.end() ? std::optional<std::int64_t>() : warning->time_ns;
  };
  // Not every truck is brought to lift a wheel, and then its peak is the latest moment.
  const auto size = [](const auto& row) { return std::abs(row.truth.ltr); };
  const float critical = std::min(0.85F, size(*std::ranges::max_element(drive.rows, {}, size)));
  const auto lift = std::ranges::find_if(drive.rows, [&](const auto& row) { return size(row) >= critical; });
  for (const std::size_t stride : {5, 20, 40}) {
    const Feed sound{test::Every(drive.rows, stride), kFullRateHz / static_cast<double>(stride),
                     profile_->WheelCount(), std::mt19937(Seed())};
    const std::int64_t due_ns =
        std::min(warned_ns(sound.rows, sound.rate_hz).value_or(0) + kLatestNs, lift->sample.time_ns);
    for (const bool cells : {false, true}) {
      Feed feed = sound;
      if (!cells) feed.LoseRows(feed.Random(0.2));
      for (std::size_t wheel = 0; cells && wheel < feed.wheels; ++wheel)
        feed.LoseCells(wheel, feed.Random(0.2));
      EXPECT_LE(warned_ns(feed.rows, feed.rate_hz).value_or(INT64_MAX), due_ns)
          << feed.rate_hz << " Hz, cells: " << cells;
    }
  }
}

}  // namespace
}  // namespace strutd
