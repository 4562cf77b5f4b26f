#include "core/can/dbc.h"

#include <gtest/gtest.h>

#include <cmath>

#include "core/can/sample_encoder.h"
#include "tests/core/can/fixtures.h"

namespace strutd::can {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

constexpr const char* kJ1939 = "BA_ \"ProtocolType\" \"J1939\";\n";
constexpr const char* kPlainSignal = " SG_ P : 0|16@1+ (1,0) [0|0] \"Pa\" X\n";

Binding BindTo(const std::string& dbc, const std::vector<std::string>& pressures = {"M.P"},
               std::optional<int> source_address = {}) {
  CanMapping mapping;
  mapping.pressure = pressures;
  mapping.source_address = source_address;
  return Bind(mapping, DbcOf(dbc));
}

/// The pressure that a signal P with this definition reads from `hex`.
double PressureOf(const std::string& definition, const std::string& hex, const std::string& rest = "") {
  const Binding binding = BindTo("BO_ 2566852647 M: 64 X\n SG_ P : " + definition + " X\n" + rest);
  return binding.parts[0].pressures[0].codec.Read(FromHex(hex));
}

TEST(Dbc, AWideIdWithoutItsFlagIsExtendedWithAWarning) {
  const Binding binding = BindTo(std::string("BO_ 419368999 M: 8 X\n") + kPlainSignal);
  EXPECT_TRUE(binding.parts[0].Matches(DataFrame(0x18FF1027, "0000")));
  EXPECT_THAT(binding.warnings, ElementsAre(HasSubstr("test.dbc:1: \"M\": its id 0x18FF1027 lacks")));
}

TEST(Dbc, AStandardAndAnExtendedIdOfOneNumberAreTwoMessages) {
  const Binding binding =
      BindTo(std::string("BO_ 256 M: 8 X\n") + kPlainSignal + "BO_ 2147483904 N: 8 X\n" + kPlainSignal,
             {"M.P", "N.P"});
  Frame frame = DataFrame(0x100, "0000");
  EXPECT_TRUE(binding.parts[0].Matches(frame) && !binding.parts[1].Matches(frame));
  frame.extended = true;
  EXPECT_TRUE(!binding.parts[0].Matches(frame) && binding.parts[1].Matches(frame));
}

TEST(Dbc, J1939MatchesByGroupNumber) {
  const std::string message = std::string("BO_ 2566852647 M: 8 X\n") + kPlainSignal;
  const Frame other_priority_and_source = DataFrame(0x0CFF1055, "0000");
  EXPECT_FALSE(BindTo(message).parts[0].Matches(other_priority_and_source));
  for (const char* marking : {kJ1939, "BA_DEF_DEF_ \"ProtocolType\" \"J1939\";\n",
                              "BA_DEF_ BO_ \"VFrameFormat\" ENUM \"StandardCAN\",\"J1939PG\";\n"
                              "BA_ \"VFrameFormat\" BO_ 2566852647 1;\n"}) {
    const Part part = BindTo(message + marking).parts[0];
    EXPECT_TRUE(part.Matches(other_priority_and_source)) << marking;
    EXPECT_FALSE(part.Matches(DataFrame(0x18FF1127, "0000")));
  }
}

TEST(Dbc, J1939IgnoresTheDestinationOfAnAddressedGroup) {
  const Part part = BindTo(std::string("BO_ 2565865255 M: 8 X\n") + kPlainSignal + kJ1939).parts[0];
  EXPECT_EQ(part.id, 0x18EFFF27U);
  EXPECT_TRUE(part.Matches(DataFrame(0x18EF0527, "0000")));
}

TEST(Dbc, J1939SourceAddressCanBePinned) {
  const Part part =
      BindTo(std::string("BO_ 2566852647 M: 8 X\n") + kPlainSignal + kJ1939, {"M.P"}, 0x55).parts[0];
  EXPECT_TRUE(part.Matches(DataFrame(0x0CFF1055, "0000")));
  EXPECT_FALSE(part.Matches(DataFrame(0x18FF1027, "0000")));
}

TEST(Dbc, J1939MessagesOfOneGroupAreToldApartBySource) {
  const Binding binding = BindTo(std::string("BO_ 2566852647 M: 8 X\n") + kPlainSignal +
                                     "BO_ 2566852648 N: 8 X\n" + kPlainSignal + kJ1939,
                                 {"M.P", "N.P"});
  EXPECT_FALSE(binding.parts[0].Matches(DataFrame(0x0CFF1028, "0000")));
  EXPECT_TRUE(binding.parts[1].Matches(DataFrame(0x0CFF1028, "0000")));
}

TEST(Dbc, J1939StatusIsNotAPressure) {
  const std::string signal = "0|16@1+ (1,0) [0|0] \"Pa\"";
  EXPECT_EQ(PressureOf(signal, "fffa", kJ1939), 0xFAFF);
  for (const char* status : {"00fb", "12fe", "ffff"})
    EXPECT_TRUE(std::isnan(PressureOf(signal, status, kJ1939)));
  EXPECT_EQ(PressureOf(signal, "ffff"), 0xFFFF);
  EXPECT_EQ(PressureOf("0|16@1- (1,0) [0|0] \"Pa\"", "ffff", kJ1939), -1);
}

TEST(Dbc, AFrameShorterThanItsSignalIsNeverPadded) {
  EXPECT_TRUE(std::isnan(PressureOf("8|16@1+ (1,0) [0|0] \"Pa\"", "0102")));
  EXPECT_TRUE(std::isnan(PressureOf("15|16@0+ (1,0) [0|0] \"Pa\"", "0102")));
}

TEST(Dbc, DecodesEveryKindOfSignalExactly) {
  EXPECT_EQ(PressureOf("7|16@0+ (1,0) [0|0] \"Pa\"", "1234"), 0x1234);
  EXPECT_EQ(PressureOf("3|12@0+ (1,0) [0|0] \"Pa\"", "f234"), 0x234);
  EXPECT_EQ(PressureOf("4|12@1- (2,10) [0|0] \"Pa\"", "e0ff"), 6);
  EXPECT_EQ(PressureOf("4|64@1- (1,0) [0|0] \"Pa\"", "d0ffffffffffffff0f"), -3);
  EXPECT_EQ(PressureOf("0|8@1+ (+1E-003,-.5) [0|0] \"Pa\"", "fa"), 250 * 1e-3 - 0.5);
  EXPECT_EQ(PressureOf("0|32@1- (1,0) [0|0] \"Pa\"", "0000c03f", "SIG_VALTYPE_ 2566852647 P : 1;\n"), 1.5);
  EXPECT_EQ(PressureOf("7|64@0- (2,0) [0|0] \"Pa\"", "3ff8000000000000", "SIG_VALTYPE_ 2566852647 P: 2;\n"),
            3);
}

TEST(Dbc, ConvertsUnits) {
  EXPECT_DOUBLE_EQ(PressureOf("0|8@1+ (0.5,-1) [0|0] \"bar\"", "0a"), 4e5);
  EXPECT_NEAR(PressureOf("0|8@1+ (1,0) [0|0] \"PSI\"", "64"), 689475.7, 0.1);
  EXPECT_DOUBLE_EQ(PressureOf("0|8@1+ (1,0) [0|0] \"MPa abs\"", "01"), 1e6 - kAtmospherePa);
}

TEST(Dbc, EachPageOfAMultiplexedMessageIsAPart) {
  const Binding binding = BindTo(
      "BO_ 1 M: 8 X\n SG_ B m1 : 8|8@1+ (1,0) [0|0] \"Pa\" X\n SG_ Page M : 0|4@1+ (1,0) [0|0] \"\" X\n"
      " SG_ A m0 : 8|8@1+ (1,0) [0|0] \"Pa\" X\n",
      {"M.B", "M.A"});
  const std::array<float, 2> pressures_pa = {7, 9};
  std::vector<Frame> frames;
  EncodeSample(binding, {kNoTime, pressures_pa}, 0, frames);
  ASSERT_THAT(frames, ElementsAre(DataFrame(1, "0009000000000000"), DataFrame(1, "0107000000000000")));
  EXPECT_TRUE(binding.parts[0].Matches(frames[0]) && !binding.parts[0].Matches(frames[1]));
  EXPECT_FALSE(binding.parts[0].Matches(DataFrame(1, "")));
}

TEST(Dbc, FollowsNestedMultiplexersAndTheirRanges) {
  const Part part =
      BindTo(
          "BO_ 1 M: 8 X\n SG_ Top M : 0|8@1+ (1,0) [0|0] \"\" X\n SG_ Sub m2M : 8|8@1+ (1,0) [0|0] \"\" X\n"
          " SG_ P m3 : 16|8@1+ (1,0) [0|0] \"Pa\" X\nSG_MUL_VAL_ 1 P Sub 3-4, 9-9;\nSG_MUL_VAL_ 1 Sub Top "
          "2-2;\n")
          .parts[0];
  for (const char* hex : {"020300", "020400", "020900"}) EXPECT_TRUE(part.Matches(DataFrame(1, hex)));
  for (const char* hex : {"020500", "010300"}) EXPECT_FALSE(part.Matches(DataFrame(1, hex)));
}

TEST(Dbc, LoadsInWindowsEncodings) {
  const std::string start = "VERSION \"\"\r\n\r\nBO_ 1 M: 8 X\r\n SG_ T : 0|8@1+ (1,0) [0|0] \"";
  for (const std::string& text : {start + "\xB0"
                                          "C\" X\r\n",
                                  "\xEF\xBB\xBF" + start + "°C\" X\r\n"}) {
    EXPECT_EQ(DbcOf(text).messages.at(0).signals.at(0).unit, "°C");
  }
}

TEST(Dbc, CommentsHideWhatTheyHoldAndNothingElse) {
  for (const std::string comment : {
           "CM_ BO_ 1 \"two; lines\nBO_ 2 Fake: 8 X\nwith \\\"quotes\\\";\nand more\";\n",
           "CM_ SG_ 1 P \"a 5\" pipe\";\n",
           "CM_ \"in C:\\logs\\\";\n",
           "CM_ BO_ 1\n\"on the next line\nBO_ 2 Fake: 8 X\n\" ;\n",
           "CM_ \"no semicolon\"\n",
           "CM_ \"\"; // remark\n",
       }) {
    const Dbc dbc =
        DbcOf("BO_ 1 M: 8 X\n SG_ P : 0|32@1- (1,0) [0|0] \"Pa\" X\n" + comment + "SIG_VALTYPE_ 1 P : 1;\n");
    ASSERT_EQ(dbc.messages.size(), 1U) << comment;
    EXPECT_EQ(dbc.messages[0].signals[0].layout.type, SignalType::kFloat) << comment;
  }
  EXPECT_THAT([] { DbcOf("BO_ 1 M: 8 X\nCM_ \"open\nSIG_VALTYPE_ 1 P : 1;\n"); },
              ThrowsInputError("test.dbc:2: the comment"));
}

TEST(Dbc, IsStrictOnlyAboutMappedSignals) {
  const std::string dbc =
      std::string(
          "NS_ :\n\tCM_\n\tSIG_VALTYPE_\n\tBA_\n\nFUTURE_ 1 2 3;\n"
          "BO_ 3221225472 VECTOR__INDEPENDENT_SIG_MSG: 0 Vector__XXX\n SG_ Orphan : 0|8@1+ (1,0) [0|0] "
          "\"Pa\" X\n"
          "BO_ 1 M : 2 X\n SG_ Overlap : 4|8@1+ (1,0) [0|0] \"\" X\n SG_ Comma : 0|8@1+ (0,5,0) [0|0] \"Pa\" "
          "X\n"
          " SG_ Beyond : 16|8@1+ (1,0) [0|0] \"Pa\" X\n SG_ Flat : 0|8@1+ (0,0) [0|0] \"Pa\" X\n") +
      kPlainSignal;
  EXPECT_EQ(BindTo(dbc).parts.size(), 1U);
  for (const auto& [name, complaint] : std::vector<std::pair<std::string, std::string>>{
           {"VECTOR__INDEPENDENT_SIG_MSG.Orphan", "is never sent"},
           {"M.Overlap", "test.dbc:10: \"Overlap\": its unit is \"\"; set it to Pa, kPa"},
           {"M.Comma", "test.dbc:11: \"Comma\": expected (factor,offset)"},
           {"M.Beyond", "does not fit in the 2 bytes"},
           {"M.Flat", "its factor is 0"},
           {"M.p", "has no signal \"p\", which the profile's [can] table names; it has P, Overlap"},
           {"N.P", "test.dbc has no message \"N\""},
           {"P", "Message.Signal"}}) {
    EXPECT_THAT(([&dbc, wanted = name] { BindTo(dbc, {wanted}); }), ThrowsInputError(complaint));
  }
  EXPECT_THAT([&] { BindTo(dbc, {"M.P", "M.P"}); }, ThrowsInputError("maps it to two inputs"));
}

TEST(Dbc, FindsSignalsByTheirLongNames) {
  const std::string dbc =
      std::string("BO_ 1 M: 8 X\n") + kPlainSignal + "BA_ \"SystemSignalLongSymbol\" SG_ 1 P \"Whole\";\n";
  EXPECT_EQ(BindTo(dbc, {"M.Whole"}).parts.size(), 1U);
}

TEST(Dbc, TheFingerprintFollowsDecodingAlone) {
  const auto fingerprint = [](const std::string& dbc) {
    return Bind(TruckMapping(), DbcOf(dbc)).fingerprint;
  };
  EXPECT_EQ(fingerprint(TruckDbc()), fingerprint("BO_ 5 New: 8 X\n" + TruckDbc() + "CM_ \"edited\";\n"));
  EXPECT_NE(fingerprint(TruckDbc()), fingerprint(TruckDbc(4)));
}

TEST(Dbc, RefusesOtherFilesAndHugeOnes) {
  EXPECT_THAT([] { DbcOf("time_s,1L_kPa\n"); }, ThrowsInputError("not a DBC file"));
  std::string text;
  while (text.size() <= kMaxDbcBytes) text += std::string(100'000, 'x').insert(0, ". ") + "\n";
  EXPECT_THAT([&] { DbcOf(text); }, ThrowsInputError("a DBC may have 32 MiB"));
}

}  // namespace
}  // namespace strutd::can
