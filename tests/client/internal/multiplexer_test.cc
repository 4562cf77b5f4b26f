// The protocol's corners, with a scripted peer and clock. The end-to-end tests run it against the daemon.
#include "client/internal/multiplexer.h"

#include <gmock/gmock.h>

#include "core/input_error.h"
#include "core/signals/signal_table.h"
#include "proto/sample_batch.h"
#include "tests/client/internal/multiplexer_fixture.h"

namespace strutd::client {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

TEST_F(MultiplexerTest, SendsFullBatchesAtOnceAndTheRestAfterAWait) {
  Start();
  Push(0, 7);
  EXPECT_EQ(SamplesOf(Sent()), Range(0, 5));
  multiplexer_->Tick(now_ += milliseconds(99));
  EXPECT_FALSE(multiplexer_->HasWork());
  multiplexer_->Tick(now_ += milliseconds(2));
  EXPECT_EQ(SamplesOf(Sent()), Range(5, 7));
}

TEST_F(MultiplexerTest, SendsAnOptionalInputAsNoneOneOrOneARow) {
  Start();
  for (int index = 0; index < 5; ++index) {
    multiplexer_->Push("a", {index * kPeriodNs, kPressuresPa, 40, index == 0 ? kMissing : 3.0F, kMissing},
                       now_);
  }
  const v1::SampleBatch batch = Sent().batches(0);
  EXPECT_THAT(batch.temperature_c(), ElementsAre(40));
  EXPECT_THAT(batch.speed_mps(), ElementsAre(testing::IsNan(), 3, 3, 3, 3));
  EXPECT_THAT(batch.lateral_mps2(), IsEmpty());
  EXPECT_THAT(batch.time_correction_ns(), IsEmpty());
}

TEST_F(MultiplexerTest, CarriesEveryOptionalInputThroughAJoinedBacklog) {
  Start();
  for (int index = 0; index < 20; ++index) {
    Sample sample{index * kPeriodNs, kPressuresPa};
    for (const SignalRow& row : kSignalTable) row.access.set(sample, index + row.sample_batch_field);
    multiplexer_->Push("a", sample, now_);
  }
  now_ += seconds(6);
  const v1::SampleBatch batch = Sent().batches(0);
  std::vector<Sample> samples(20);
  wire::ReadSamples(batch, samples);
  for (const SignalRow& row : kSignalTable) {
    EXPECT_EQ(row.access.get(samples[17]), 17 + row.sample_batch_field) << row.name;
  }
}

TEST_F(MultiplexerTest, PassesOnAReplyInPartsOnceAndWhole) {
  Start();
  Push(0, 5);
  const auto part = [this](int begin, int end, bool continued) {
    v1::EstimateResponse response;
    v1::EstimateBatch& reply = *response.add_batches();
    reply.set_vehicle_id("a");
    reply.set_period_s(0.01);
    reply.set_start_time_ns(begin * kPeriodNs);
    reply.mutable_flags()->Resize(end - begin, 0);
    reply.set_continued(continued);
    reply.set_sequence(continued ? 0 : 1);
    return multiplexer_->Accept(response, now_);
  };
  Sent();
  EXPECT_TRUE(part(0, 2, true).replies.empty());
  Connect(true);
  Sent();
  EXPECT_TRUE(part(0, 2, true).replies.empty());
  const Deliveries whole = part(2, 5, false);
  EXPECT_EQ(whole.replies.at(0).first_row, 0);
  ASSERT_EQ(whole.replies[0].batch->flags_size(), 5);
  EXPECT_EQ(wire::RowTimeNs(*whole.replies[0].batch, 4), 4 * kPeriodNs);
}

TEST_F(MultiplexerTest, KeepsAWindowOfUnansweredBatches) {
  Start();
  Push(0, 500);
  EXPECT_EQ(Sent().batches_size(), 32);
  EXPECT_FALSE(multiplexer_->HasWork());
  Reply(1, Range(0, 3));
  const v1::EstimateRequest next = Sent();
  ASSERT_EQ(next.batches_size(), 1);
  EXPECT_EQ(next.batches(0).sequence(), 33);
  EXPECT_EQ(next.batches(0).confirmed_sequence(), 1);
}

TEST_F(MultiplexerTest, ResumesWithTheSameBatchesAndPassesNoReplyTwice) {
  Start();
  Push(0, 15);
  Sent();
  EXPECT_EQ(Reply(1, Range(0, 3)), 3);
  EXPECT_EQ(Connect(true).batches(0).confirmed_sequence(), 1);
  const v1::EstimateRequest again = Sent();
  EXPECT_EQ(SamplesOf(again), Range(5, 15));
  EXPECT_EQ(again.batches(0).sequence(), 2);
  EXPECT_EQ(Reply(1, Range(0, 3)), 0);
  EXPECT_EQ(Reply(2, Range(3, 8)), 5);
}

TEST_F(MultiplexerTest, ANewDaemonGetsTheSamplesThatWaitedInTheLookahead) {
  Start();
  Push(0, 15);
  Sent();
  Reply(1, {});
  Reply(2, Range(0, 3));
  EXPECT_TRUE(Connect(false).batches(0).settings().restart());
  const v1::EstimateRequest again = Sent();
  EXPECT_EQ(SamplesOf(again), Range(3, 15));
  EXPECT_GT(again.batches(0).confirmed_sequence(), 3) << "or the first daemon could resume";
  EXPECT_EQ(multiplexer_->Counters().restarts, 1);
}

TEST_F(MultiplexerTest, AThinnedRowStandsForTheSamplesBeforeIt) {
  Start();
  Push(0, 15);
  Sent();
  Reply(3, {9});
  Connect(false);
  EXPECT_EQ(SamplesOf(Sent()), Range(10, 15));
}

TEST_F(MultiplexerTest, ANewDaemonDoesNotGetADroppedRepeat) {
  Start();
  for (const int index : {0, 1, 1, 2, 3}) PushOne(index);
  Sent();
  Reply(1, {0, 1}, 1);
  Connect(false);
  EXPECT_EQ(SamplesOf(Sent()), Range(2, 4));
}

TEST_F(MultiplexerTest, LeavesOutTheRowsOfAnEarlierSender) {
  Start();
  Push(100, 105);
  Sent();
  EXPECT_EQ(Reply(1, {58, 59, 100, 101, 102}), 3);
}

TEST_F(MultiplexerTest, AFullBacklogDropsItsOldestAndCountsThem) {
  Start({.max_backlog_s = 1});
  Push(0, 1000);
  std::vector<int> sent = SamplesOf(Sent());
  EXPECT_EQ(sent, Range(895, 1000));
  EXPECT_EQ(multiplexer_->Counters().overflowed_samples, 895);
}

TEST_F(MultiplexerTest, TheVehiclesShareTheBacklogsBytes) {
  const auto kept = [this](const std::vector<std::string>& ids) {
    Start({.max_backlog_bytes = 20'000}, ids);
    Push(0, 2000);
    return 2000 - static_cast<int>(multiplexer_->Counters().overflowed_samples);
  };
  const int alone = kept({"a"});
  EXPECT_LT(alone * (8 + 2 * 4), 20'000);
  EXPECT_NEAR(kept({"a", "b"}), alone / 2.0, 5);
}

TEST_F(MultiplexerTest, AFullBacklogCanMakeTheSourceWait) {
  Start({.max_backlog_s = 0.1, .when_full = WhenFull::kBlock});
  Push(0, 15);
  EXPECT_EQ(PushOne(15), Multiplexer::Pushed::kMustWait);
  EXPECT_EQ(SamplesOf(Sent()), Range(0, 15));
  EXPECT_EQ(PushOne(15), Multiplexer::Pushed::kTaken);
}

TEST_F(MultiplexerTest, ALiveBatchGoesBeforeAnyBacklogAndLittleOfThatIsInFlight) {
  Start({}, {"a", "b", "c", "d", "live"});
  for (const char* id : {"a", "b", "c", "d"}) Push(0, 5000, id);
  now_ += seconds(6);
  Push(0, 5, "live");

  const v1::EstimateRequest request = Sent();
  EXPECT_EQ(request.batches(0).vehicle_id(), "live");
  EXPECT_FALSE(request.batches(0).backlog());
  EXPECT_TRUE(request.batches(1).backlog());
  EXPECT_EQ(request.batches(1).pressure_pa_size(), 2 * 255) << "a backlog travels in larger batches";
  EXPECT_LT(SamplesOf(request).size() + SamplesOf(Sent()).size(), 9000);
  EXPECT_FALSE(multiplexer_->HasWork());
  Push(5, 10, "live");
  EXPECT_EQ(SamplesOf(Sent()), Range(5, 10));
}

TEST_F(MultiplexerTest, ARefusedBatchIsReportedAndNotSentAgain) {
  Start();
  Push(0, 10);
  Sent();
  const Fault fault = Refuse(1, v1::FAULT_CODE_INVALID_BATCH).at(0);
  EXPECT_EQ(fault.lost_samples, 5);
  EXPECT_FALSE(fault.vehicle_removed);
  Connect(true);
  EXPECT_EQ(SamplesOf(Sent()), Range(5, 10));
}

TEST_F(MultiplexerTest, ASupersededVehicleLeavesTheStream) {
  Start({}, {"a", "b"});
  Push(0, 12);
  Sent();
  Reply(1, Range(0, 3));
  EXPECT_THAT(Refuse(2, v1::FAULT_CODE_SUPERSEDED), IsEmpty());
  EXPECT_TRUE(Sent().batches(0).has_settings());
  const Fault fault = Refuse(0, v1::FAULT_CODE_SUPERSEDED).at(0);
  EXPECT_TRUE(fault.vehicle_removed);
  EXPECT_EQ(fault.lost_samples, 9);
  EXPECT_EQ(PushOne(12), Multiplexer::Pushed::kNoSuchVehicle);
  EXPECT_EQ(PushOne(12, "b"), Multiplexer::Pushed::kTaken);
}

TEST_F(MultiplexerTest, KeepsAVehicleThatADaemonCallsSupersededAsItShutsDown) {
  Start();
  Push(0, 15);
  Sent();
  Reply(1, Range(0, 3));
  EXPECT_THAT(Refuse(2, v1::FAULT_CODE_SUPERSEDED), IsEmpty());
  Sent();
  EXPECT_THAT(Refuse(3, v1::FAULT_CODE_SUPERSEDED), IsEmpty());
  Connect(false);
  EXPECT_EQ(AnswerAll(), Range(3, 15));
  EXPECT_EQ(multiplexer_->Counters().estimates, 15);
}

TEST_F(MultiplexerTest, KeepsItsBacklogWhileTheNewNodeIsFull) {
  Start();
  Push(0, 5);
  multiplexer_->BeginCall();
  Sent();
  EXPECT_FALSE(Refuse(0, v1::FAULT_CODE_LIMIT_EXCEEDED).at(0).vehicle_removed);
  EXPECT_FALSE(multiplexer_->HasWork());
  multiplexer_->Tick(now_ += seconds(2));
  EXPECT_TRUE(Sent().batches(0).has_settings());
  Attach("a", false);
  EXPECT_EQ(SamplesOf(Sent()), Range(0, 5));
}

TEST_F(MultiplexerTest, NeverSendsSamplesOfAnotherWheelCount) {
  Start();
  const std::array<float, 4> four{};
  EXPECT_THROW(multiplexer_->Push("a", {.pressure_pa = four}, now_), InputError);

  multiplexer_->AddVehicle("b", {.sample_rate_hz = 100});
  Push(0, 10, "b");
  Sent();
  EXPECT_THAT(Attach("b", false, 4).faults.at(0).message, HasSubstr("2 pressures, but the vehicle has 4"));
  EXPECT_THAT(Sent().batches(), IsEmpty());
}

TEST_F(MultiplexerTest, AVehicleStaysUntilTheEndOfItsRecordingIsAnswered) {
  Start();
  Push(0, 3);
  multiplexer_->EndRecording("a", now_);
  EXPECT_EQ(PushOne(3), Multiplexer::Pushed::kNoSuchVehicle);
  EXPECT_TRUE(Sent().batches(1).end_of_recording());
  Reply(1, {0});
  EXPECT_THROW(multiplexer_->AddVehicle("a", {.sample_rate_hz = 100}), InputError);
  EXPECT_EQ(Reply(2, {1, 2}), 2);
  EXPECT_TRUE(multiplexer_->IsEmpty());
}

}  // namespace
}  // namespace strutd::client
