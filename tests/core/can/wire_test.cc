#include "core/can/wire.h"

#include <gtest/gtest.h>

#include <random>

#include "tests/core/can/fixtures.h"

namespace strutd::can {
namespace {

using enum WireFormat;
using testing::ElementsAre;
using testing::IsEmpty;

std::vector<Frame> Decoded(WireFormat format, const std::string& hex, DatagramHeader* header = nullptr) {
  std::vector<Frame> frames;
  const auto decoded = DecodeDatagram(format, FromHex(hex), frames);
  EXPECT_TRUE(decoded) << hex;
  if (header != nullptr) *header = decoded.value_or(DatagramHeader{});
  return frames;
}

bool IsMalformed(WireFormat format, const std::vector<std::uint8_t>& bytes) {
  std::vector<Frame> frames;
  return !DecodeDatagram(format, bytes, frames);
}

std::vector<std::uint8_t> Encoded(WireFormat format, const std::vector<Frame>& frames,
                                  std::uint64_t stream_id = 0) {
  DatagramWriter writer(format, stream_id);
  for (const Frame& frame : frames) EXPECT_TRUE(writer.Add(frame));
  const Datagram datagram = writer.Finish();
  return {datagram.begin(), datagram.end()};
}

Frame At(std::int64_t time_ns, Frame frame) {
  frame.time_ns = time_ns;
  return frame;
}

// Bytes from cannelloni's own encoder.
TEST(Wire, CannelloniMatchesItsEncoder) {
  const std::string frames_hex =
      "00 04  98ff1021 08 0102030405060708  40000123 04  00000456 8c 01 a0a1a2a3a4a5a6a7a8a9aaab  000007ff "
      "00";
  DatagramHeader header;
  const std::vector<Frame> frames = Decoded(kCannelloni, "02 00 07" + frames_hex, &header);
  EXPECT_EQ(header.sequence, 7U);
  EXPECT_THAT(frames, ElementsAre(DataFrame(0x18FF1021, "0102030405060708"),
                                  Frame{.id = 0x123, .remote = true, .size = 4},
                                  DataFrame(0x456, "a0a1a2a3a4a5a6a7a8a9aaab"), DataFrame(0x7FF, "")));
  std::vector<std::uint8_t> expected = FromHex("02 00 00" + frames_hex);
  expected[28] = 0;  // The bit rate switch, which is not kept.
  EXPECT_EQ(Encoded(kCannelloni, frames), expected);
}

// Bytes from Open1722's own encoder, here and in the next test.
TEST(Wire, Ieee1722MatchesOpen1722) {
  const std::string hex =
      "00000000 82803400 aabbccddeeff0001"
      "0206 2800 0000000005f5e100 18ff1021 0102030405060708"
      "0207 2200 0000000005f5e101 00000456 a0a1a2a3a4a5a6a7a8a9aaab";
  DatagramHeader header;
  const std::vector<Frame> frames = Decoded(kIeee1722, hex, &header);
  EXPECT_EQ(header.stream_id, 0xAABBCCDDEEFF0001);
  EXPECT_THAT(frames, ElementsAre(At(100'000'000, DataFrame(0x18FF1021, "0102030405060708")),
                                  At(100'000'001, DataFrame(0x456, "a0a1a2a3a4a5a6a7a8a9aaab"))));
  EXPECT_EQ(Encoded(kIeee1722, frames, header.stream_id), FromHex(hex));
}

TEST(Wire, Ieee1722ReadsTscfAndBriefMessages) {
  DatagramHeader header;
  const std::vector<Frame> frames = Decoded(
      kIeee1722, "01020304 05800400 0000000000000009 00000000 00000000 000c0000  0403 4003 00000123 0a0b0c00",
      &header);
  EXPECT_EQ(header.sequence, 0x01020304U);
  EXPECT_EQ(header.stream_id, 9U);
  Frame expected = DataFrame(0x123, "0a0b0c");
  expected.bus = 3;
  EXPECT_THAT(frames, ElementsAre(expected));
}

TEST(Wire, Ieee1722SkipsOtherBusesAndReadsTheSecondVersion) {
  const std::vector<Frame> frames = Decoded(
      kIeee1722,
      "00000000 82801c00 0000000000000001  0602 0000 00000000  4405 0800 58ff1021 000102030405060708090a0b");
  EXPECT_THAT(frames, ElementsAre(DataFrame(0x18FF1021, "000102030405060708090a0b")));
}

// The record in PEAK's sample program.
TEST(Wire, PeakReadsTheVendorsExample) {
  EXPECT_THAT(
      Decoded(kPeak, "0024 0080 9d7c3cd5f073ae00 35ba5ef3 00054050 00 08 0002 800c1234 8f8eb80c00000000"),
      ElementsAre(At(0x0005405035BA5EF3 * 1000, DataFrame(0xC1234, "8f8eb80c00000000"))));
}

TEST(Wire, PeakStepsByLengthOverChecksumsAndFd) {
  const std::string untimed = "0000000000000000 00000000 00000000";
  EXPECT_THAT(
      Decoded(kPeak, "0028 0081" + untimed + "00 02 0000 00000123 0a0b000000000000 deadbeef" + "002c 0091" +
                         untimed + "00 09 0012 18ff1021 000102030405060708090a0b deadbeef"),
      ElementsAre(DataFrame(0x123, "0a0b"), DataFrame(0x18FF1021, "000102030405060708090a0b")));
}

TEST(Wire, PeakIgnoresATimeWithItsHalvesSwapped) {
  EXPECT_THAT(
      Decoded(kPeak, "0024 0080 0000000000000000 00054050 35ba5ef3 00 01 0000 00000123 0a00000000000000"),
      ElementsAre(DataFrame(0x123, "0a")));
}

TEST(Wire, ThirteenByteSkipsRegistrationStringsOfAnyLength) {
  const std::string records = "88 18ff1021 0102030405060708  42 00000123 0000000000000000";
  std::string text;
  for (int length = 0; length <= 40; ++length, text += "41") {
    EXPECT_THAT(Decoded(kThirteenByte, text + records),
                ElementsAre(DataFrame(0x18FF1021, "0102030405060708"),
                            Frame{.id = 0x123, .remote = true, .size = 2}));
    if (length > 0) {
      EXPECT_THAT(Decoded(kThirteenByte, text), IsEmpty());
    }
  }
  EXPECT_TRUE(IsMalformed(kThirteenByte, FromHex(text + records)));
}

class EveryWireFormat : public testing::TestWithParam<WireFormat> {};
INSTANTIATE_TEST_SUITE_P(, EveryWireFormat, testing::Values(kCannelloni, kIeee1722, kPeak, kThirteenByte));

TEST_P(EveryWireFormat, RandomFramesSurviveTheRoundTrip) {
  std::mt19937 random(1);
  DatagramWriter writer(GetParam());
  const bool timed = GetParam() == kIeee1722 || GetParam() == kPeak;
  for (std::uint32_t sequence = 0; sequence < 260; ++sequence) {
    std::vector<Frame> sent;
    for (bool room = true; room;) {
      Frame frame{.extended = random() % 2 == 0, .remote = random() % 8 == 0};
      frame.id = random() & (frame.extended ? kMaxExtendedId : kMaxStandardId);
      frame.fd = !frame.remote && random() % 2 == 0;
      frame.size = kFdBytesByCode[random() % (frame.fd ? 16 : 9)];
      std::generate_n(frame.data.begin(), frame.Bytes().size(), std::ref(random));
      if (timed) frame.time_ns = 1'797'000'000'000'000'000 + std::int64_t{1000} * random();
      if (!writer.Carries(frame)) continue;
      room = writer.Add(frame);
      if (room) sent.push_back(frame);
    }
    std::vector<Frame> received;
    const Datagram datagram = writer.Finish();
    ASSERT_LE(datagram.size(), DatagramWriter::kMaxBytes);
    const auto header = DecodeDatagram(GetParam(), datagram, received);
    ASSERT_EQ(received, sent);
    const std::uint64_t wrap = std::uint64_t{1} << SequenceBits(GetParam());
    ASSERT_EQ(header.value_or(DatagramHeader{~0U}).sequence, sequence % wrap);
  }
}

TEST_P(EveryWireFormat, RefusesEveryTruncation) {
  std::vector<std::uint8_t> bytes = Encoded(GetParam(), {DataFrame(0x18FF1021, "0102030405060708")});
  while (!bytes.empty()) {
    bytes.pop_back();
    EXPECT_TRUE(IsMalformed(GetParam(), bytes)) << bytes.size();
  }
}

TEST_P(EveryWireFormat, RefusesTheOtherFormats) {
  for (const WireFormat other : {kCannelloni, kIeee1722, kPeak, kThirteenByte}) {
    const std::vector<Frame> frames(13, DataFrame(0x18FF1021, "0102030405060708"));
    EXPECT_EQ(IsMalformed(GetParam(), Encoded(other, frames)), other != GetParam());
  }
}

TEST(Wire, RefusesImpossibleLengths) {
  EXPECT_TRUE(IsMalformed(kCannelloni, FromHex("02 00 00 0001 00000123 09 000000000000000000")));
  EXPECT_TRUE(IsMalformed(kThirteenByte, FromHex("09 00000123 0000000000000000")));
  EXPECT_TRUE(IsMalformed(kIeee1722, FromHex("00000000 82800400 0000000000000001 0200 0000")));
  EXPECT_FALSE(IsMalformed(kThirteenByte, std::vector<std::uint8_t>(kMaxDatagramBytes / 13 * 13)));
  EXPECT_TRUE(IsMalformed(kThirteenByte, std::vector<std::uint8_t>(kMaxDatagramBytes / 13 * 13 + 13)));
}

}  // namespace
}  // namespace strutd::can
