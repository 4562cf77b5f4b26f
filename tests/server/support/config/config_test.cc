#include "server/support/config/config.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "core/input_error.h"

namespace strutd::server {
namespace {

using testing::HasSubstr;

Config ConfigFrom(const std::string& text, const Config* previous = nullptr) {
  return ReadConfig(TomlTable::Parse(text, STRUTD_SOURCE_DIR "/core/strutd.toml"), {"web"}, previous);
}

std::string ErrorFrom(const std::string& text) {
  try {
    ConfigFrom(text);
  } catch (const InputError& error) {
    return error.what();
  }
  return "no error";
}

TEST(Config, WithoutAFileServesTheBuiltInProfilesOnLoopback) {
  const Config config = ConfigFrom("");
  EXPECT_EQ(config.grpc.listen.ToString(), "127.0.0.1:50051");
  EXPECT_EQ(config.metrics.listen.ToString(), "127.0.0.1:9464");
  EXPECT_EQ(config.profiles.size(), 5U);
}

TEST(Config, AVehicleOverridesTheFleetKeyByKey) {
  const Config config = ConfigFrom(R"(
      fleet = { method = "lookup", lookahead_ms = 10 }
      monitor = { caution_ltr = 0.4, warning_ltr = 0.6 }
      vehicle = [{ id = "a", profile = "haul4", lookahead_ms = 0, monitor = { warning_ltr = 0.5 } }])");
  const VehicleConfig& vehicle = config.vehicles.at("a");
  EXPECT_EQ(vehicle.method, Method::kLookup);
  EXPECT_EQ(vehicle.lookahead_s, 0);
  EXPECT_EQ(vehicle.thresholds.caution_ltr, 0.4);
  EXPECT_EQ(vehicle.thresholds.warning_ltr, 0.5);
  EXPECT_EQ(config.defaults.lookahead_s, 0.01);
}

TEST(Config, EqualProfilesAreOneObject) {
  const Config config = ConfigFrom(R"(
      vehicle = [{ id = "a", profile = "profiles/haul4.toml" }, { id = "b", profile = "./profiles/haul4.toml" }])");
  EXPECT_EQ(config.vehicles.at("a").profile, config.vehicles.at("b").profile);
}

TEST(Config, MistakesAreNamedWithTheirLine) {
  const std::string token = "token_sha256 = [\"" + FormatHash(HashToken("a")) + "\"]\n";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"[metric]", "metrics"},
      {"[limits]\nstreams = 0", "strutd.toml:2:"},
      {"[fleet]\nmethod = \"guess\"", "observer"},
      {"[grpc]\nlisten = \"50051\"", "has no port"},
      {"[[vehicle]]\nid = \"\"\nprofile = \"haul4\"", "strutd.toml:2: the vehicle id is empty"},
      {"[[vehicle]]\nid = \"a\"\nprofile = \"haul5\"", "strutd.toml:3: profile"},
      {R"(vehicle = [{ id = "a", profile = "haul4" }, { id = "a", profile = "bench" }])",
       "already a vehicle"},
      {R"(profiles = ["haul4", "profiles/haul4.toml"])", "two of these profiles"},
      {"[[identity]]\nname = \"a\"", "needs token_sha256 or certificate_name"},
      {"[[identity]]\nname = \"a\"\ncertificate_name = \"a\"", "needs client_ca"},
      {"[[identity]]\nname = \"a\"\n" + token + "[[identity]]\nname = \"b\"\n" + token, "listed twice"},
      {"[[identity]]\nname = \"a\"\nsend = [\"{certificate_name}\"]\n" + token, "a token has no"},
      {"[tls]\ncertificate = \"version.h\"\nkey = \"version.h\"", "holds no certificate"},
  };
  for (const auto& [text, cause] : cases) EXPECT_THAT(ErrorFrom(text), HasSubstr(cause)) << text;
}

TEST(Config, ATokenInPlaceOfItsHashIsNotRepeated) {
  const std::string token = NewToken();
  for (const std::string& value : {"[\"" + token + "\"]", "\"" + token + "\""}) {
    EXPECT_THAT(ErrorFrom("[[identity]]\nname = \"a\"\ntoken_sha256 = " + value),
                testing::AllOf(HasSubstr("token_sha256"), testing::Not(HasSubstr(token))));
  }
}

TEST(ListenAddress, KnowsLoopbackInBothFamilies) {
  for (const char* text :
       {"127.0.0.1:0", "127.9.9.9:65535", "localhost:1", "[::1]:1", "[::ffff:127.0.0.1]:1"}) {
    EXPECT_TRUE(ParseListenAddress(text).IsLoopback()) << text;
  }
  for (const char* text : {"0.0.0.0:1", "[::]:1", "10.0.0.127:1", "[::ffff:10.0.0.1]:1"}) {
    EXPECT_FALSE(ParseListenAddress(text).IsLoopback()) << text;
    EXPECT_EQ(ParseListenAddress(text).ToString(), text);
  }
  for (const char* text :
       {"", ":1", "[::1]", "::1:1", "127.0.0.1:", "127.0.0.1:65536", "127.0.0.1:-1", "mine:1"}) {
    EXPECT_THROW(static_cast<void>(ParseListenAddress(text)), InputError) << text;
  }
}

}  // namespace
}  // namespace strutd::server
