#include "core/monitor/thresholds.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "core/input_error.h"
#include "core/text/toml_table.h"

namespace strutd {
namespace {

MonitorThresholds ThresholdsFrom(std::string_view text, const MonitorThresholds& base = {}) {
  return ReadMonitorThresholds(TomlTable::Parse(text, "site.toml"), base);
}

TEST(MonitorThresholds, AbsentKeysKeepTheirBase) {
  EXPECT_EQ(ThresholdsFrom(""), MonitorThresholds{});
  EXPECT_EQ(ThresholdsFrom("warning_ltr = 0.8", {.dead_sensor_s = 30}),
            (MonitorThresholds{.warning_ltr = 0.8, .dead_sensor_s = 30}));
}

TEST(MonitorThresholds, NamesTheLineAndTheCauseOfAMistake) {
  for (const auto& [text, cause] :
       {std::pair("\nwarnng_ltr = 0.8", "warning_ltr"), std::pair("\nwarning_ltr = 80", "warning_ltr"),
        std::pair("\nwarning_ltr = 0.5", "must not exceed"),
        std::pair("\ncaution_ltr = 0.1", "would never end")}) {
    const std::string_view toml = text;
    EXPECT_THAT([toml] { return ThresholdsFrom(toml); },
                ::testing::ThrowsMessage<InputError>(
                    ::testing::AllOf(::testing::HasSubstr("site.toml:2"), ::testing::HasSubstr(cause))));
  }
}

}  // namespace
}  // namespace strutd
