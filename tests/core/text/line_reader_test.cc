#include "core/text/line_reader.h"

#include <gmock/gmock.h>

#include "core/input_error.h"

namespace strutd {
namespace {

using namespace std::string_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

/// Hands over one byte at a time, as a slow pipe may.
class Trickle final : public ByteSource {
 public:
  explicit Trickle(std::string content) : bytes_(BytesOf(std::move(content))) {}
  std::size_t Read(std::span<char> buffer) override { return bytes_->Read(buffer.first(1)); }

 private:
  std::shared_ptr<ByteSource> bytes_;
};

std::vector<std::string> Drain(LineReader reader) {
  std::vector<std::string> lines;
  for (std::string_view line; reader.Next(line);) lines.emplace_back(line);
  return lines;
}

std::vector<std::string> LinesOf(const std::string& bytes) {
  std::vector<std::string> lines = Drain(LineReader::FromBytes(bytes, "in.txt"));
  EXPECT_EQ(lines, Drain(LineReader(std::make_shared<Trickle>(bytes), "in.txt")));
  return lines;
}

std::string Utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8U : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8U);
  }
  return bytes;
}

TEST(LineReader, SplitsAtEveryKindOfLineEnding) {
  EXPECT_THAT(LinesOf("a\nb\r\nc\rd\r\r\ne\n\nf"), ElementsAre("a", "b", "c", "d", "e", "", "f"));
  EXPECT_THAT(LinesOf(""), ElementsAre());
  EXPECT_THAT(LinesOf("a long line\n\0\0\0"s), ElementsAre("a long line"));
}

TEST(LineReader, DecodesEachEncodingToUtf8) {
  const auto expected = ElementsAre("t °C €", "2");
  EXPECT_THAT(LinesOf("\uFEFFt °C €\n2\n"), expected);
  EXPECT_THAT(LinesOf("t \xB0\x43 \x80\n2\n"), expected);
  for (const bool big_endian : {false, true}) {
    EXPECT_THAT(LinesOf(Utf16(u"\uFEFFt °C €\r\n2", big_endian)), expected);
    EXPECT_THAT(LinesOf(Utf16(u"t °C €\r\n2", big_endian)), expected);
    EXPECT_THAT(LinesOf(Utf16(u"\uFEFF\U0001F69A\n", big_endian)), ElementsAre("\U0001F69A"));
  }
}

TEST(LineReader, PeekConsumesNothing) {
  LineReader reader = LineReader::FromBytes("a\nb\nc", "in.txt");
  EXPECT_EQ(reader.Peek(2), "c");
  EXPECT_EQ(reader.Peek(3), std::nullopt);
  std::string_view line;
  ASSERT_TRUE(reader.Next(line));
  EXPECT_EQ(line, "a");
  EXPECT_EQ(reader.LineNumber(), 1U);
  EXPECT_FALSE(reader.LineIsUnterminated());
  EXPECT_THAT(Drain(std::move(reader)), ElementsAre("b", "c"));
}

TEST(LineReader, RefusesAnEndlessLineEarly) {
  struct Endless final : ByteSource {
    std::size_t Read(std::span<char> buffer) override {
      std::ranges::fill(buffer, 'x');
      total += buffer.size();
      return buffer.size();
    }
    std::size_t total = 0;
  };
  const auto source = std::make_shared<Endless>();
  EXPECT_THAT([&] { Drain(LineReader(source, "in.txt")); },
              ThrowsMessage<InputError>(HasSubstr("in.txt:1: the line is longer than 256 KiB")));
  EXPECT_LT(source->total, 2 * LineReader::kMaxLineBytes);
}

TEST(LineReader, NamesWhatIsNotText) {
  EXPECT_THAT([] { LinesOf("PK\x03\x04\x14\0\0\0"s); },
              ThrowsMessage<InputError>(HasSubstr("save the sheet as CSV")));
  EXPECT_THAT([] { LinesOf("\177ELF\2\1\1\0"s); }, ThrowsMessage<InputError>(HasSubstr("not a text file")));
  EXPECT_THAT([] { Drain(LineReader::Open(STRUTD_SOURCE_DIR)); },
              ThrowsMessage<InputError>(HasSubstr("directory")));
}

}  // namespace
}  // namespace strutd
