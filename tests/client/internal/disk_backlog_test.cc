// The backlog's real files, with a scripted peer and clock. Each Start() stands for a new process.
#include <sys/resource.h>

#include <csignal>
#include <filesystem>
#include <fstream>
#include <random>
#include <set>
#include <sstream>

#include "core/input_error.h"
#include "tests/client/internal/multiplexer_fixture.h"

namespace strutd::client {
namespace {

namespace fs = std::filesystem;

class DiskBacklogTest : public MultiplexerTest {
 protected:
  void SetUp() override {
    durable_ = true;
    std::string name = testing::TempDir() + "backlog-XXXXXX";
    ASSERT_NE(mkdtemp(name.data()), nullptr);
    options_.backlog_dir = name;
  }

  void TearDown() override {
    multiplexer_.reset();
    fs::remove_all(options_.backlog_dir);
  }

  [[nodiscard]] std::set<fs::path> Files() const {
    const fs::directory_iterator entries(options_.backlog_dir / "a");
    return {fs::begin(entries), fs::end(entries)};
  }

  [[nodiscard]] std::size_t DiskBytes() const {
    std::size_t bytes = 0;
    for (const fs::path& file : Files()) bytes += fs::file_size(file);
    return bytes;
  }

  static std::string BytesIn(const fs::path& file) {
    std::ostringstream bytes;
    bytes << std::ifstream(file).rdbuf();
    return bytes.str();
  }

  void LeaveOnly(const fs::path& file, const std::string& bytes) {
    multiplexer_.reset();
    for (const fs::path& other : Files()) fs::remove(other);
    std::ofstream(file) << bytes;
  }

  [[nodiscard]] std::uint64_t SenderId() const {
    return first_attachments_.batches(0).settings().sender_id();
  }

  StreamOptions options_;
};

TEST_F(DiskBacklogTest, ANewProcessIsTheSameSenderAndGoesOnWhereTheDaemonIs) {
  Start(options_);
  const std::uint64_t sender_id = SenderId();
  Push(0, 100);
  const std::uint64_t first_sample = Sent().batches(0).first_sample();

  resumes_at_start_ = true;
  last_sample_ = first_sample + 41;
  last_sequence_ = 9;
  Start(options_);
  EXPECT_EQ(SenderId(), sender_id);
  const v1::EstimateRequest rest = Sent();
  EXPECT_EQ(SamplesOf(rest), Range(42, 100));
  EXPECT_EQ(rest.batches(0).sequence(), 10);
  EXPECT_TRUE(rest.batches(0).backlog());
  Push(200, 205);
  EXPECT_GT(Sent().batches(0).first_sample(), first_sample + 1'000'000'000)
      << "past what a power cut may hide";
}

TEST_F(DiskBacklogTest, APowerCutAtAnyByteCostsOnlyWhatFollowsIt) {
  Start(options_);
  const fs::path file = *Files().begin();
  std::vector<std::size_t> record_ends;
  for (int first = 0; first < 15; first += 5) {
    Push(first, first + 5);
    record_ends.push_back(fs::file_size(file));
  }
  const std::string whole = BytesIn(file);
  for (std::size_t size = 0; size <= whole.size(); ++size) {
    // The length of a file may reach the disk before its content.
    LeaveOnly(file, whole.substr(0, size) + std::string(size % 2 * 40, '\0'));
    Start(options_);
    const auto records = std::ranges::upper_bound(record_ends, size) - record_ends.begin();
    ASSERT_EQ(AnswerAll(), Range(0, 5 * static_cast<int>(records))) << size;
  }
}

TEST_F(DiskBacklogTest, AWrongByteCostsAtMostItsRecordAndIsCounted) {
  Start(options_);
  Push(0, 50);
  const fs::path file = *Files().begin();
  const std::string whole = BytesIn(file);
  std::minstd_rand random(1);
  for (int trial = 0; trial < 100; ++trial) {
    std::string damaged = whole;
    damaged[random() % whole.size()] ^= static_cast<char>(0x80 | random());
    LeaveOnly(file, damaged);
    Start(options_);
    const std::vector<int> samples = AnswerAll();
    ASSERT_GE(samples.size(), 45);
    ASSERT_TRUE(std::ranges::includes(Range(0, 50), samples));
    ASSERT_GT(multiplexer_->Counters().disk.damaged_bytes, 0);
  }
}

TEST_F(DiskBacklogTest, KeepsTheNewestWithinItsSizeAndRemovesWhatIsSaved) {
  options_.max_disk_bytes = 64'000;
  options_.max_backlog_s = 1;
  Start(options_);
  for (int first = 0; first < 20'000; first += 100) {
    Push(first, first + 100);
    ASSERT_LT(DiskBytes(), 64'200);
  }
  EXPECT_GT(DiskBytes(), 48'000);
  const auto dropped = static_cast<int>(multiplexer_->Counters().overflowed_samples);
  Start(options_);
  saved_through_sample_ = UINT64_MAX - 1;
  EXPECT_EQ(AnswerAll(), Range(dropped, 20'000));
  EXPECT_LT(DiskBytes(), 100);
}

TEST_F(DiskBacklogTest, MemoryHoldsWhatTheDiskRefusesUntilItRecovers) {
  Start(options_);
  rlimit limit{};
  getrlimit(RLIMIT_FSIZE, &limit);
  const rlimit full{30, limit.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &full);
  for (int index = 0; index < 1200; ++index) PushOne(index);
  setrlimit(RLIMIT_FSIZE, &limit);
  std::ignore = std::signal(SIGXFSZ, handler);

  Push(1200, 2000);
  EXPECT_EQ(multiplexer_->Counters().disk.last_failure, std::errc::file_too_large);
  EXPECT_EQ(AnswerAll(), Range(0, 2000));
  Start(options_);
  EXPECT_EQ(AnswerAll(), Range(1500, 2000));
}

TEST_F(DiskBacklogTest, RefusesASecondSenderALaterFormatAndARecording) {
  const auto refusal = [this](const VehicleSettings& settings) {
    try {
      Multiplexer(options_, 1).AddVehicle("a", settings);
    } catch (const InputError& error) {
      return std::string(error.what());
    }
    return std::string();
  };
  Start(options_);
  EXPECT_THAT(refusal({.sample_rate_hz = 100}), testing::HasSubstr("another sender"));
  const fs::path file = *Files().begin();
  LeaveOnly(file, "strutd backlog 2\nanything");
  EXPECT_THAT(refusal({.sample_rate_hz = 100}), testing::HasSubstr("version 2"));
  EXPECT_EQ(Files(), std::set{file});
  EXPECT_THAT(refusal({.sample_rate_hz = 100, .restart = true}), testing::HasSubstr("live vehicle"));
}

TEST_F(DiskBacklogTest, AnIdIsNoPath) {
  Start(options_, {"../a", ".."});
  EXPECT_TRUE(fs::is_directory(options_.backlog_dir / "%2E%2E%2Fa"));
  EXPECT_TRUE(fs::is_directory(options_.backlog_dir / "%2E%2E"));
}

TEST_F(DiskBacklogTest, TheEndOfARecordingLeavesNoFile) {
  Start(options_);
  Push(0, 5);
  multiplexer_->EndRecording("a", now_);
  AnswerAll();
  EXPECT_TRUE(Files().empty());
}

}  // namespace
}  // namespace strutd::client
