#include "core/estimate/paper/lookup_table.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/estimate/paper/polytropic.h"
#include "core/input_error.h"
#include "core/model/strut.h"
#include "core/model/temperature_range.h"

namespace strutd::paper {
namespace {

constexpr double kMaxTableBytes = 960'000;
constexpr double kTableSpeedMps = 5.0;
// Keeps rounding from carrying a position past an axis's last cell.
constexpr double kJustUnder = 0.99999;
// A laden strut that drops to full extension cools, and reads well under its charge.
constexpr double kFirstRowShareOfCharge = 0.5;
// The smoother overshoots a reading that runs into full scale.
constexpr double kLastRowShareOfFullScale = 1.05;
constexpr double kTemperatureSpacingK = 10.0;
constexpr int kTemperatures = static_cast<int>((kHottestC - kColdestC) / kTemperatureSpacingK) + 3;
// Fast enough to be past the friction's peak, and typical of motion in which the oil's inertia counts.
constexpr double kSlidingSpeedMps = 0.3;

double TableBytes(const TableGrid& grid) {
  return (1.0 * grid.pressures * sizeof(StrutdRow) + sizeof(float)) * grid.frequencies +
         (1.0 * grid.pressures + kTemperatures) * grid.rates * sizeof(float);
}

void CheckGrid(const TableGrid& grid) {
  if (grid.frequencies < 2 || grid.pressures < 2 || grid.rates < 3 || grid.rates % 2 == 0) {
    throw InputError(
        fmt::format("a table needs at least 2 frequencies, 2 pressures and an odd number of rates from 3 up, "
                    "not {}, {} and {}",
                    grid.frequencies, grid.pressures, grid.rates));
  }
  const double bytes = TableBytes(grid);
  if (bytes > kMaxTableBytes) {
    throw InputError(fmt::format(
        "{} frequencies, {} pressures and {} rates take {:.0f} bytes for a strut type; the limit is {:.0f}",
        grid.frequencies, grid.pressures, grid.rates, bytes, kMaxTableBytes));
  }
}

// The damping force at a pressure too high for the annulus to cavitate.
double FreeDampingN(const Strut& strut, const FlowPaths& paths, double speed_mps,
                    double acceleration_mps2 = 0) {
  return strut.AnnulusAreaM2() * PressureDropPa(strut, paths, {1e30, speed_mps, acceleration_mps2});
}

void SetAxes(const Profile& profile, const Strut& strut, const TableGrid& grid, StrutdTable& table) {
  table.last_sheet = static_cast<float>(kJustUnder * (grid.frequencies - 1));
  table.corner_radps = static_cast<float>(strut.polytropic_corner_radps);

  const double lowest_pa = kFirstRowShareOfCharge * strut.charge_pressure_pa;
  const double highest_pa =
      kLastRowShareOfFullScale * (profile.sensor.full_scale_pa + profile.SensorZeroPa());
  table.rows = grid.pressures;
  table.first_root = static_cast<float>(std::sqrt(lowest_pa));
  table.rows_per_root = static_cast<float>((table.rows - 1) / (std::sqrt(highest_pa) - std::sqrt(lowest_pa)));

  table.columns = grid.rates;
  table.centre = static_cast<float>(grid.rates - 1) / 2;
  table.max_speed_mps = static_cast<float>(kJustUnder * kTableSpeedMps);
  table.speed_scale = static_cast<float>(std::pow(table.centre, 4) / kTableSpeedMps);
}

// The profile's own temperature is a row, where nothing is added.
StrutdTemperatureAxis TemperatureAxisOf(const Profile& profile) {
  const double rows_below = std::floor((profile.temperature_c - kColdestC) / kTemperatureSpacingK + 1.01);
  return {.table_c = static_cast<float>(profile.temperature_c),
          .first_c = static_cast<float>(profile.temperature_c - rows_below * kTemperatureSpacingK),
          .rows_per_k = static_cast<float>(1 / kTemperatureSpacingK)};
}

void SetGasConstants(const Profile& profile, const Strut& strut, StrutdTable& table) {
  const auto rise = [&](double temperature_c) {
    return PolytropicIndex(strut, strut.polytropic_corner_radps, temperature_c) - 1;
  };
  table.rise_gain_per_k =
      static_cast<float>(rise(profile.temperature_c + 1) / rise(profile.temperature_c) - 1);
  table.no_gas_travel_m = static_cast<float>(TravelM(strut, profile.oil, 0, 0));
  table.oil_m_per_pa =
      static_cast<float>(strut.oil_volume_m3 / (profile.oil.bulk_modulus_pa * strut.RodAreaM2()));
}

void SetOilConstants(const Profile& profile, const Strut& strut, StrutdTable& table) {
  const FlowPaths paths = FlowPathsAt(strut, profile.oil, profile.temperature_c);
  const auto mass_kg = [&](double speed_mps) {
    return static_cast<float>(FreeDampingN(strut, paths, speed_mps, 1) -
                              FreeDampingN(strut, paths, speed_mps));
  };
  table.oil_mass_kg[0] = mass_kg(-kSlidingSpeedMps);
  table.oil_mass_kg[1] = mass_kg(kSlidingSpeedMps);

  // With no pressure in the annulus, the gas acts on the whole bore.
  table.cavitation_n =
      static_cast<float>(CoulombFrictionN(strut.friction, 0) - kAtmospherePa * strut.RodAreaM2());
  table.cavitation_m2 = static_cast<float>(CircleAreaM2(strut.bore_m) + strut.friction.coulomb_n_per_pa);
  table.cavitation_ns_per_m = static_cast<float>(strut.friction.viscous_ns_per_m);
}

}  // namespace

LookupTable::LookupTable(const Profile& profile, const Strut& strut, const TableGrid& grid)
    : grid_(grid), temperature_axis_(TemperatureAxisOf(profile)) {
  CheckGrid(grid);
  SetAxes(profile, strut, grid, table_);
  SetGasConstants(profile, strut, table_);
  SetOilConstants(profile, strut, table_);
  FillMotion(profile, strut);
  FillForces(profile, strut);
}

StrutdStrut LookupTable::LookUp(const StrutdSignal& signal, float temperature_c) const {
  const StrutdTemperature temperature =
      StrutdLocateTemperature(&temperature_axis_, std::clamp<float>(temperature_c, kColdestC, kHottestC));
  StrutdStrut strut;
  StrutdLookUp(&table_, &signal, &temperature, &strut);
  return strut;
}

std::size_t LookupTable::SizeBytes() const { return static_cast<std::size_t>(TableBytes(grid_)); }

double LookupTable::FrequencyRadps(int sheet) const {
  const int sheets_above = grid_.frequencies - 1 - sheet;
  return sheets_above == 0 ? std::numeric_limits<double>::infinity()
                           : 1.0 * table_.corner_radps * sheet / sheets_above;
}

double LookupTable::SpeedMps(int column) const {
  const double share = column / double{table_.centre} - 1;
  return std::copysign(kTableSpeedMps * std::pow(share, 4), share);
}

double LookupTable::TemperatureC(int row) const {
  return temperature_axis_.first_c + row * kTemperatureSpacingK;
}

double LookupTable::PressurePa(int row) const {
  return static_cast<float>(std::pow(table_.first_root + row / double{table_.rows_per_root}, 2));
}

void LookupTable::FillMotion(const Profile& profile, const Strut& strut) {
  for (int sheet = 0; sheet < grid_.frequencies; ++sheet) {
    const double index = PolytropicIndex(strut, FrequencyRadps(sheet), profile.temperature_c);
    index_rises_.push_back(static_cast<float>(index - 1));
    for (int row = 0; row < grid_.pressures; ++row) {
      StrutdSignal signal{};
      signal.pressure_pa = signal.mean_pa = static_cast<float>(PressurePa(row));
      signal.rate_pa_per_s = 1;
      const GasMotion gas = MotionFromPressure(strut, profile.oil, signal, index, profile.temperature_c);
      nodes_.push_back({signal.pressure_pa, static_cast<float>(gas.travel_m),
                        static_cast<float>(gas.speed_mps * std::pow(PressurePa(row), 2))});
    }
  }
  table_.index_rises = index_rises_.data();
  table_.nodes = nodes_.data();
}

void LookupTable::FillForces(const Profile& profile, const Strut& strut) {
  const FlowPaths nominal = FlowPathsAt(strut, profile.oil, profile.temperature_c);
  for (int row = 0; row < grid_.pressures; ++row) {
    for (int column = 0; column < grid_.rates; ++column) {
      const StrutMotion motion{.gas_pressure_pa = PressurePa(row), .speed_mps = SpeedMps(column)};
      const double lost_to_cavitation_n = FreeDampingN(strut, nominal, motion.speed_mps) -
                                          strut.AnnulusAreaM2() * PressureDropPa(strut, nominal, motion);
      forces_n_.push_back(static_cast<float>(AxialForceN(strut, nominal, motion) + lost_to_cavitation_n));
    }
  }
  for (int row = 0; row < kTemperatures; ++row) {
    const FlowPaths paths = FlowPathsAt(strut, profile.oil, TemperatureC(row));
    for (int column = 0; column < grid_.rates; ++column) {
      extra_damping_n_.push_back(static_cast<float>(FreeDampingN(strut, paths, SpeedMps(column)) -
                                                    FreeDampingN(strut, nominal, SpeedMps(column))));
    }
  }
  table_.forces_n = forces_n_.data();
  table_.extra_damping_n = extra_damping_n_.data();
}

}  // namespace strutd::paper
