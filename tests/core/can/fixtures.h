#pragma once

#include <gmock/gmock.h>

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "core/can/binding.h"
#include "core/can/scanner.h"
#include "core/input_error.h"

namespace strutd::can {

/// Calls of operator new in this program so far.
std::size_t AllocationCount();

/// "02 ff" or "02ff" as bytes.
inline std::vector<std::uint8_t> FromHex(std::string text) {
  std::erase(text, ' ');
  std::vector<std::uint8_t> bytes;
  for (std::size_t i = 0; i + 1 < text.size(); i += 2) {
    bytes.push_back(ToInteger<std::uint8_t>(text.substr(i, 2), 16).value_or(0));
  }
  return bytes;
}

/// Extended if its id needs that, and FD if its length does.
inline Frame DataFrame(std::uint32_t id, const std::string& hex) {
  const std::vector<std::uint8_t> bytes = FromHex(hex);
  Frame frame{.id = id,
              .extended = id > kMaxStandardId,
              .fd = bytes.size() > kMaxClassicBytes,
              .size = static_cast<std::uint8_t>(bytes.size())};
  std::ranges::copy(bytes, frame.data.begin());
  return frame;
}

inline Dbc DbcOf(const std::string& text) { return ParseDbc(LineReader::FromBytes(text, "test.dbc")); }

/// Two axles in whole pascals, at 0x18FF1027 and 0x18FF1127, and the optional inputs at 0x18FF1231.
inline std::string TruckDbc(int counter_bits = 8, const std::string& counter_range = "0|0") {
  const std::string signals =
      " SG_ Left : 0|24@1+ (1,0) [0|0] \"Pa\" X\n SG_ Right : 24|24@1+ (1,0) [0|0] \"Pa\" X\n"
      " SG_ Count : 48|" +
      std::to_string(counter_bits) + "@1+ (1,0) [" + counter_range + "] \"\" X\n";
  return "BO_ 2566852647 Front: 8 X\n" + signals + "BO_ 2566852903 Rear: 8 X\n" + signals +
         "BO_ 2566853169 Motion: 6 X\n SG_ Speed : 0|16@1+ (0.01,0) [0|0] \"m/s\" X\n"
         " SG_ Lateral : 16|16@1- (0.001,0) [0|0] \"m/s^2\" X\n SG_ Oil : 32|8@1+ (1,-40) [0|0] \"degC\" X\n"
         "BA_ \"ProtocolType\" \"J1939\";\n";
}

inline CanMapping TruckMapping(bool counter = true) {
  CanMapping mapping;
  mapping.counter = counter ? "Count" : "";
  mapping.pressure = {"Front.Left", "Front.Right", "Rear.Left", "Rear.Right"};
  mapping.speed = "Motion.Speed";
  mapping.temperature = "Motion.Oil";
  mapping.lateral_acceleration = "Motion.Lateral";
  return mapping;
}

inline auto ThrowsInputError(const std::string& part) {
  return testing::ThrowsMessage<InputError>(testing::HasSubstr(part));
}

}  // namespace strutd::can
