#include "core/signals/units.h"

#include <string>
#include <utility>

#include "core/model/profile.h"
#include "core/text/text.h"

namespace strutd {
namespace {

constexpr double kRadiansPerDegree = std::numbers::pi / 180;
constexpr double kPsiPa = 6894.757293168;
constexpr double kStandardGravityMps2 = 9.80665;

struct SpeltUnit {
  Unit unit;
  std::string_view spellings;  ///< As UnitKey() leaves them, each between spaces.
};

constexpr SpeltUnit kUnits[] = {
    {{"Pa", Dimension::kPressure, 1}, " pa pascal pascals n/m2 "},
    {{"hPa", Dimension::kPressure, 1e2}, " hpa mbar millibar "},
    {{"kPa", Dimension::kPressure, 1e3}, " kpa kilopascal kilopascals "},
    {{"MPa", Dimension::kPressure, 1e6}, " mpa megapascal megapascals n/mm2 "},
    {{"bar", Dimension::kPressure, 1e5}, " bar bars "},
    {{"psi", Dimension::kPressure, kPsiPa}, " psi lbf/in2 lb/in2 "},
    {{"kgf/cm2", Dimension::kPressure, 1e4 * kStandardGravityMps2}, " kgf/cm2 kg/cm2 "},
    {{"kPa(g)", Dimension::kPressure, 1e3, 0, PressureDatum::kGauge}, " kpag kpagauge "},
    {{"MPa(g)", Dimension::kPressure, 1e6, 0, PressureDatum::kGauge}, " mpag mpagauge "},
    {{"bar(g)", Dimension::kPressure, 1e5, 0, PressureDatum::kGauge}, " barg bargauge "},
    {{"psig", Dimension::kPressure, kPsiPa, 0, PressureDatum::kGauge}, " psig psigauge "},
    {{"kPa(a)", Dimension::kPressure, 1e3, 0, PressureDatum::kAbsolute}, " kpaa kpaabs "},
    {{"MPa(a)", Dimension::kPressure, 1e6, 0, PressureDatum::kAbsolute}, " mpaa mpaabs "},
    {{"bar(a)", Dimension::kPressure, 1e5, 0, PressureDatum::kAbsolute}, " bara barabs "},
    {{"psia", Dimension::kPressure, kPsiPa, 0, PressureDatum::kAbsolute}, " psia psiabs "},
    {{"s", Dimension::kTime, 1}, " s sec secs second seconds "},
    {{"ms", Dimension::kTime, 1e-3}, " ms msec millis millisecond milliseconds "},
    {{"us", Dimension::kTime, 1e-6}, " us usec micros microsecond microseconds "},
    {{"ns", Dimension::kTime, 1e-9}, " ns nsec nanos nanosecond nanoseconds "},
    {{"min", Dimension::kTime, 60}, " min minutes "},
    {{"h", Dimension::kTime, 3600}, " h hours "},
    {{"days", Dimension::kTime, 86400}, " days "},
    {{"m/s", Dimension::kSpeed, 1}, " m/s mps m/sec "},
    {{"mm/s", Dimension::kSpeed, 1e-3}, " mm/s mmps "},
    {{"km/h", Dimension::kSpeed, 1 / 3.6}, " km/h kmh kph kmph km/hr "},
    {{"mph", Dimension::kSpeed, 0.44704}, " mph mi/h "},
    {{"m/s2", Dimension::kAcceleration, 1}, " m/s2 mps2 ms2 m/s/s "},
    {{"g", Dimension::kAcceleration, kStandardGravityMps2}, " g "},
    {{"degC", Dimension::kTemperature, 1}, " c degc celsius "},
    {{"degF", Dimension::kTemperature, 5.0 / 9, -160.0 / 9}, " f degf fahrenheit "},
    {{"K", Dimension::kTemperature, 1, -kZeroCelsiusK}, " k kelvin "},
    {{"N", Dimension::kForce, 1}, " n newton newtons "},
    {{"kN", Dimension::kForce, 1e3}, " kn "},
    {{"lbf", Dimension::kForce, 4.4482216152605}, " lbf "},
    {{"m", Dimension::kLength, 1}, " m "},
    {{"cm", Dimension::kLength, 1e-2}, " cm "},
    {{"mm", Dimension::kLength, 1e-3}, " mm "},
    {{"inch", Dimension::kLength, 0.0254}, " in inch inches "},
    {{"kg", Dimension::kMass, 1}, " kg "},
    {{"t", Dimension::kMass, 1e3}, " t tonne tonnes "},
    {{"rad", Dimension::kAngle, 1}, " rad radian radians "},
    {{"deg", Dimension::kAngle, kRadiansPerDegree}, " deg degree degrees "},
    {{"rad/s", Dimension::kAngularRate, 1}, " rad/s radps rad/sec "},
    {{"deg/s", Dimension::kAngularRate, kRadiansPerDegree}, " deg/s degps dps deg/sec /s "},
    {{"mA", Dimension::kCurrent, 1e-3}, " ma milliamp milliamps "},
    {{"V", Dimension::kVoltage, 1}, " v volt volts vdc "},
    {{"mV", Dimension::kVoltage, 1e-3}, " mv millivolt millivolts "},
};

std::string UnitKey(std::string_view text) {
  // The Greek mu and the micro sign look alike, as do the ordinal and degree signs.
  static constexpr std::pair<std::string_view, std::string_view> kSigns[] = {
      {"\u00B5", "u"}, {"\u03BC", "u"}, {"\u00B0", ""}, {"\u00BA", ""}, {"\u00B2", "2"},
      {"\u2103", "c"}, {"\u00A0", ""},  {"m_s", "m/s"}, {"m s", "m/s"}};
  std::string key = AsciiLower(text);
  for (const auto& [sign, plain] : kSigns) {
    if (const std::size_t at = key.find(sign); at != std::string::npos) key.replace(at, sign.size(), plain);
  }
  std::erase_if(key, [](char c) { return std::string_view{" \n_^.()[]{}<>"}.find(c) != std::string::npos; });
  return key;
}

}  // namespace

const Unit* FindUnit(std::string_view text) {
  constexpr std::size_t kLongestSpelling = 20;
  if (text.size() > kLongestSpelling) return nullptr;
  const std::string key = ' ' + UnitKey(text) + ' ';
  for (const auto& [unit, spellings] : kUnits) {
    if (spellings.find(key) != std::string_view::npos) return &unit;
  }
  return nullptr;
}

}  // namespace strutd
