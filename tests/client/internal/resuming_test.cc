// Numbered samples and the lane ahead, with a scripted peer and clock.
#include "tests/client/internal/multiplexer_fixture.h"

namespace strutd::client {
namespace {

class ResumingTest : public MultiplexerTest {
 protected:
  ResumingTest() { durable_ = true; }

  static std::vector<int> Lane(v1::EstimateRequest request, bool ahead) {
    auto& batches = *request.mutable_batches();
    batches.erase(std::remove_if(batches.begin(), batches.end(),
                                 [ahead](const v1::SampleBatch& batch) { return batch.ahead() != ahead; }),
                  batches.end());
    return SamplesOf(request);
  }

  void PushInRealTime(int begin, int end) {
    for (int index = begin; index < end; ++index, now_ += std::chrono::milliseconds(10)) PushOne(index);
  }
};

TEST_F(ResumingTest, ResendsExactlyWhatTheDaemonLacksAndPassesNoRowTwice) {
  Start();
  Push(0, 100);
  Sent();
  saved_through_sample_ = 30;
  Reply(18, Range(0, 87));
  last_sample_ = 42;
  Connect(false);
  const v1::EstimateRequest again = Sent();
  EXPECT_EQ(again.batches(0).first_sample(), 43);
  EXPECT_EQ(SamplesOf(again), Range(42, 100));
  EXPECT_EQ(Reply(again.batches().rbegin()->sequence(), Range(42, 97)), 10);
}

TEST_F(ResumingTest, KeepsNothingThatIsSaved) {
  Start();
  Push(0, 100);
  saved_through_sample_ = 30;
  AnswerAll();
  Connect(false);
  EXPECT_EQ(SamplesOf(Sent()), Range(30, 100));
}

TEST_F(ResumingTest, KeepsASavedSampleUntilItHasItsRow) {
  Start();
  Push(0, 20);
  Sent();
  last_sample_ = saved_through_sample_ = 20;
  Reply(4, Range(0, 12));
  Connect(false);
  EXPECT_EQ(SamplesOf(Sent()), Range(12, 20));
}

TEST_F(ResumingTest, ALiveTruckNeverAsksForItsStateToBeDiscarded) {
  Start();
  Push(0, 5);
  Sent();
  const v1::SampleBatch attachment = Connect(false).batches(0);
  EXPECT_EQ(attachment.confirmed_sequence(), 0);
  EXPECT_FALSE(attachment.settings().restart());
}

TEST_F(ResumingTest, AStoreThatNeverSavesNeitherBlocksTheSourceNorFillsMemory) {
  Start({.max_backlog_bytes = 20'000, .when_full = WhenFull::kBlock});
  for (int first = 0; first < 3000; first += 50) {
    Push(first, first + 50);
    AnswerAll();
  }
  EXPECT_EQ(multiplexer_->Counters().overflowed_samples, 0);
  Connect(false);
  const std::vector<int> kept = AnswerAll();
  EXPECT_EQ(kept.back(), 2999);
  EXPECT_LT(kept.size() * 2 * sizeof(float), 20'000);
}

TEST_F(ResumingTest, AsksForASaveUntilItHasCome) {
  Start();
  Push(0, 5);
  AnswerAll();
  EXPECT_FALSE(multiplexer_->IsAllSaved());
  multiplexer_->Tick(now_, /*hurries_saves=*/true);
  EXPECT_TRUE(Sent().batches(0).pressure_pa().empty());
  saved_through_sample_ = 5;
  Reply(0, {});
  EXPECT_TRUE(multiplexer_->IsAllSaved());
}

TEST_F(ResumingTest, ThePresentGoesAheadUntilTheHistoryHasCaughtUp) {
  Start();
  PushInRealTime(0, 6000);
  v1::EstimateRequest request = Sent();
  EXPECT_TRUE(request.batches(0).ahead());
  EXPECT_EQ(Lane(request, true), Range(5700, 6000));
  EXPECT_EQ(Lane(request, false), Range(0, 510));

  PushInRealTime(6000, 6005);
  EXPECT_EQ(Lane(Sent(), true), Range(6000, 6005));
  Reply(2, Range(0, 510));
  EXPECT_EQ(AnswerAll(), Range(510, 6005));

  PushInRealTime(6005, 6010);
  request = Sent();
  ASSERT_EQ(request.batches_size(), 1);
  EXPECT_FALSE(request.batches(0).ahead() || request.batches(0).backlog());
}

TEST_F(ResumingTest, AShortOutageIsMadeUpInOneRoundTrip) {
  Start();
  PushInRealTime(0, 450);
  const v1::EstimateRequest request = Sent();
  EXPECT_EQ(Lane(request, false), Range(0, 450));
  EXPECT_FALSE(request.batches(0).backlog());
}

TEST_F(ResumingTest, NothingGoesAheadOfARecordingOrToRelease01) {
  Start({.when_full = WhenFull::kBlock});
  PushInRealTime(0, 1000);
  EXPECT_TRUE(Lane(Sent(), true).empty());
  durable_ = false;
  Start();
  PushInRealTime(0, 1000);
  EXPECT_TRUE(Lane(Sent(), true).empty());
}

TEST(BacklogWindowTest, FillsALinkOfAnySpeedAndQueuesUnderASecondOnIt) {
  constexpr std::size_t kBatch = 256;
  for (const double samples_per_s : {1000.0, 4000.0, 12'000.0}) {
    for (const double round_trip_s : {0.01, 0.6}) {
      BacklogWindow window;
      std::deque<std::pair<double, double>> sent_and_answered_s;
      double now_s = 0;
      double link_free_s = 0;
      std::size_t carried = 0;
      for (; now_s < 120; carried += kBatch) {
        while (kBatch * sent_and_answered_s.size() < window.Samples()) {
          link_free_s = std::max(link_free_s, now_s) + kBatch / samples_per_s;
          ASSERT_LT(link_free_s - now_s, 1) << samples_per_s << ", " << round_trip_s;
          sent_and_answered_s.emplace_back(now_s, link_free_s + round_trip_s);
        }
        now_s = sent_and_answered_s.front().second;
        window.OnAnswer(kBatch, ToDuration(now_s - sent_and_answered_s.front().first));
        sent_and_answered_s.pop_front();
      }
      EXPECT_GT(carried / now_s, 0.8 * samples_per_s) << round_trip_s;
    }
  }
}

}  // namespace
}  // namespace strutd::client
