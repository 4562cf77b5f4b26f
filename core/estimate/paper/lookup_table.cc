#include "core/estimate/paper/lookup_table.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/estimate/paper/polytropic.h"
#include "core/input_error.h"
#include "core/model/strut.h"
#include "core/model/temperature_range.h"

namespace strutd::paper {
namespace {

constexpr double kMaxTableBytes = 960'000;
// The columns reach this speed with an adiabatic gas, and more with any other.
constexpr double kTableSpeedMps = 4.0;
// A laden strut that drops to full extension cools, and reads well under its charge.
constexpr double kFirstRowShareOfCharge = 0.5;
// The smoother overshoots a reading that runs into full scale.
constexpr double kLastRowShareOfFullScale = 1.05;
constexpr double kTemperatureSpacingK = 10.0;
constexpr int kTemperatures = static_cast<int>((kHottestC - kColdestC) / kTemperatureSpacingK) + 2;
// Fast enough to be past the friction's peak, and typical of motion in which the oil's inertia counts.
constexpr double kSlidingSpeedMps = 0.3;

double TableBytes(int sheets, int rows, int columns) {
  return (1.0 * sheets * rows * sizeof(StrutdNode) + kTemperatures * sizeof(float)) * columns +
         sizeof(StrutdTable);
}

void CheckGrid(const TableGrid& grid) {
  if (grid.frequencies < 2 || grid.pressures < 2 || grid.rates < 3 || grid.rates % 2 == 0) {
    throw InputError(
        fmt::format("a table needs at least 2 frequencies, 2 pressures and an odd number of rates from 3 up, "
                    "not {}, {} and {}",
                    grid.frequencies, grid.pressures, grid.rates));
  }
  const double bytes = TableBytes(grid.frequencies, grid.pressures, grid.rates);
  if (bytes > kMaxTableBytes) {
    throw InputError(fmt::format(
        "{} frequencies, {} pressures and {} rates take {:.0f} bytes for a strut type; the limit is {:.0f}",
        grid.frequencies, grid.pressures, grid.rates, bytes, kMaxTableBytes));
  }
}

double SignedFourthPower(int value) { return std::copysign(std::pow(value, 4), value); }

// The damping force at a pressure too high for the annulus to cavitate.
double FreeDampingN(const Strut& strut, const FlowPaths& paths, double speed_mps,
                    double acceleration_mps2 = 0) {
  return strut.AnnulusAreaM2() * PressureDropPa(strut, paths, {1e30, speed_mps, acceleration_mps2});
}

void SetAxes(const Profile& profile, const Strut& strut, const TableGrid& grid, StrutdTable& table) {
  table.sheets = grid.frequencies;
  table.rows = grid.pressures;
  table.centre = grid.rates / 2;

  const double lowest_pa = kFirstRowShareOfCharge * strut.charge_pressure_pa;
  const double highest_pa =
      kLastRowShareOfFullScale *
      std::max(profile.sensor.full_scale_pa + profile.SensorZeroPa(), strut.charge_pressure_pa);
  table.first_root = static_cast<float>(std::sqrt(lowest_pa));
  table.root_step = static_cast<float>((std::sqrt(highest_pa) - std::sqrt(lowest_pa)) / (table.rows - 1));

  // For the gas alone, speed = p V p' / (n rod_area p^2).
  const double speed_scale = SignedFourthPower(table.centre) / kTableSpeedMps;
  table.speed_scale = static_cast<float>(speed_scale);
  table.rate_scale = static_cast<float>(speed_scale * SettledPressureVolumeJ(strut, profile.temperature_c) /
                                        ((1 + kAdiabaticIndexRise) * strut.RodAreaM2()));

  // The profile's own temperature is a node, where nothing is added.
  const double steps_down = std::ceil((profile.temperature_c - kColdestC) / kTemperatureSpacingK);
  table.temperatures = kTemperatures;
  table.first_temperature_c = static_cast<float>(profile.temperature_c - steps_down * kTemperatureSpacingK);
  table.temperatures_per_k = static_cast<float>(1 / kTemperatureSpacingK);
}

void SetGasConstants(const Profile& profile, const Strut& strut, StrutdTable& table) {
  table.index_rise =
      static_cast<float>(kAdiabaticIndexRise * (1 - strut.polytropic_gain_per_k * kIndexReferenceC));
  table.index_rise_per_k = static_cast<float>(kAdiabaticIndexRise * strut.polytropic_gain_per_k);
  table.max_index_rise = static_cast<float>(kMaxIndexRise);
  table.corner_radps = static_cast<float>(strut.polytropic_corner_radps);

  const double oil_m3_per_pa = strut.oil_volume_m3 / profile.oil.bulk_modulus_pa;
  table.temperature_k = static_cast<float>(profile.temperature_c + kZeroCelsiusK);
  table.no_gas_travel_m = static_cast<float>(TravelM(strut, profile.oil, 0, 0));
  table.oil_m_per_pa = static_cast<float>(oil_m3_per_pa / strut.RodAreaM2());
  table.oil_share_per_pa2 =
      static_cast<float>(oil_m3_per_pa / SettledPressureVolumeJ(strut, profile.temperature_c));
}

void SetOilConstants(const Profile& profile, const Strut& strut, StrutdTable& table) {
  const FlowPaths paths = FlowPathsAt(strut, profile.oil, profile.temperature_c);
  const auto mass_kg = [&](double speed_mps) {
    return static_cast<float>(FreeDampingN(strut, paths, speed_mps, 1) -
                              FreeDampingN(strut, paths, speed_mps));
  };
  table.compression_mass_kg = mass_kg(kSlidingSpeedMps);
  table.extension_mass_kg = mass_kg(-kSlidingSpeedMps);

  // With no pressure in the annulus, the gas acts on the whole bore.
  table.cavitation_n =
      static_cast<float>(CoulombFrictionN(strut.friction, 0) - kAtmospherePa * strut.RodAreaM2());
  table.cavitation_m2 = static_cast<float>(CircleAreaM2(strut.bore_m) + strut.friction.coulomb_n_per_pa);
  table.cavitation_ns_per_m = static_cast<float>(strut.friction.viscous_ns_per_m);
}

}  // namespace

LookupTable::LookupTable(const Profile& profile, const Strut& strut, const TableGrid& grid) {
  CheckGrid(grid);
  SetAxes(profile, strut, grid, table_);
  SetGasConstants(profile, strut, table_);
  SetOilConstants(profile, strut, table_);
  FillNodes(profile, strut);
  FillExtraDamping(profile, strut);
}

std::size_t LookupTable::SizeBytes() const {
  return static_cast<std::size_t>(TableBytes(table_.sheets, table_.rows, 2 * table_.centre + 1));
}

double LookupTable::PressurePa(int row) const {
  return std::pow(table_.first_root + row * double{table_.root_step}, 2);
}

double LookupTable::RatePaPerS(int row, int column) const {
  return SignedFourthPower(column - table_.centre) * std::pow(PressurePa(row), 2) / table_.rate_scale;
}

const StrutdNode& LookupTable::Node(int sheet, int row, int column) const {
  return nodes_[(sheet * table_.rows + row) * (2 * table_.centre + 1) + column];
}

void LookupTable::FillNodes(const Profile& profile, const Strut& strut) {
  const double temperature_c = profile.temperature_c;
  const FlowPaths paths = FlowPathsAt(strut, profile.oil, temperature_c);
  const auto inverse_index_at = [&](double frequency_hz) {
    return 1 / PolytropicIndex(strut, 2 * std::numbers::pi * frequency_hz, temperature_c);
  };
  // Sheets must differ even if the profile's index is the same at every frequency.
  const double first = inverse_index_at(kMinFrequencyHz);
  const double step = std::min(inverse_index_at(kMaxFrequencyHz) - first, -0.01) / (table_.sheets - 1);
  table_.first_inverse_index = static_cast<float>(first);
  table_.sheets_per_inverse_index = static_cast<float>(1 / step);

  for (int sheet = 0; sheet < table_.sheets; ++sheet) {
    const double index = 1 / (first + sheet * step);
    frequencies_hz_.push_back(
        std::clamp(FrequencyAtIndexRadps(strut, index, temperature_c) / (2 * std::numbers::pi),
                   kMinFrequencyHz, kMaxFrequencyHz));
    for (int row = 0; row < table_.rows; ++row) {
      const double pressure_pa = PressurePa(row);
      for (int column = 0; column <= 2 * table_.centre; ++column) {
        StrutdSignal signal{};
        signal.pressure_pa = signal.mean_pa = static_cast<float>(pressure_pa);
        signal.rate_pa_per_s = static_cast<float>(RatePaPerS(row, column));
        const GasMotion gas = MotionFromPressure(strut, profile.oil, signal, index, temperature_c);
        const StrutMotion motion{.gas_pressure_pa = pressure_pa, .speed_mps = gas.speed_mps};
        const double lost_to_cavitation_n = FreeDampingN(strut, paths, gas.speed_mps) -
                                            strut.AnnulusAreaM2() * PressureDropPa(strut, paths, motion);
        nodes_.push_back({static_cast<float>(AxialForceN(strut, paths, motion) + lost_to_cavitation_n),
                          static_cast<float>(gas.travel_m), static_cast<float>(gas.speed_mps)});
      }
    }
  }
  table_.nodes = nodes_.data();
}

void LookupTable::FillExtraDamping(const Profile& profile, const Strut& strut) {
  const FlowPaths nominal = FlowPathsAt(strut, profile.oil, profile.temperature_c);
  for (int row = 0; row < kTemperatures; ++row) {
    const FlowPaths paths =
        FlowPathsAt(strut, profile.oil, table_.first_temperature_c + row * kTemperatureSpacingK);
    for (int column = -table_.centre; column <= table_.centre; ++column) {
      const double speed_mps = SignedFourthPower(column) / table_.speed_scale;
      extra_damping_n_.push_back(static_cast<float>(FreeDampingN(strut, paths, speed_mps) -
                                                    FreeDampingN(strut, nominal, speed_mps)));
    }
  }
  table_.extra_damping_n = extra_damping_n_.data();
}

}  // namespace strutd::paper
