#include "server/fleet/kept_replies.h"

#include <gtest/gtest.h>

#include <map>
#include <random>
#include <string>

namespace strutd::server {
namespace {

TEST(KeptReplies, HoldsExactlyWhatWasNeitherConfirmedNorEvicted) {
  constexpr std::size_t kMaxBytes = 200'000;
  for (const std::size_t max_fleet_bytes : {0, 50'000, 10'000'000}) {
    std::mt19937 random(max_fleet_bytes);
    std::atomic<std::size_t> fleet_bytes{0};
    KeptReplies replies(fleet_bytes);
    std::map<std::uint64_t, std::string> expected;
    std::size_t evictions = 0;
    for (std::uint64_t sequence = 1; sequence < 5000; sequence += 1 + random() % 2) {
      const std::string& reply = expected[sequence] =
          std::string(random() % 4000, static_cast<char>(sequence));
      for (auto evicted = replies.Keep(sequence, reply, kMaxBytes, max_fleet_bytes); evicted > 0; --evicted) {
        expected.erase(expected.begin());
        ++evictions;
      }
      if (random() % 100 == 0) {
        const std::uint64_t confirmed = sequence - random() % std::min<std::uint64_t>(sequence, 30);
        replies.Confirm(confirmed);
        expected.erase(expected.begin(), expected.upper_bound(confirmed));
      }
      const std::uint64_t asked = sequence - random() % std::min<std::uint64_t>(sequence, 200);
      ASSERT_EQ(replies.Find(asked),
                expected.contains(asked) ? std::optional<std::string_view>(expected[asked]) : std::nullopt);
      ASSERT_LE(fleet_bytes, std::min(max_fleet_bytes, kMaxBytes * 3 / 2));
    }
    EXPECT_GT(evictions, 0U);
    replies.Clear();
    EXPECT_EQ(fleet_bytes, 0U);
  }
}

TEST(KeptReplies, APromptSenderNeedsNothingOfTheFleetsBudget) {
  std::atomic<std::size_t> fleet_bytes{0};
  KeptReplies replies(fleet_bytes);
  for (std::uint64_t sequence = 5; sequence < 1000; ++sequence) {
    replies.Confirm(sequence - 5);
    ASSERT_EQ(replies.Keep(sequence, std::string(300, 'x'), 1 << 20, 0), 0U);
  }
}

}  // namespace
}  // namespace strutd::server
