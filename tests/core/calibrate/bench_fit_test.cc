#include "core/calibrate/bench_fit.h"

#include <fmt/core.h>

#include <cmath>

#include "tests/core/calibrate/support.h"

namespace strutd::calibrate {
namespace {

struct Shaking {
  bool force = true;
  bool travel = true;
  std::vector<sim::Shaker> shakers = {{0.5, 0.5, 0.3}, {2, 0.4, 0.3}, {5, 0.5, 0.25}, {8, 0.6, 0.2}};
  double duration_s = 2;
};

std::vector<BenchRecord> Shake(const Profile& bench, const Shaking& shaking) {
  std::vector<BenchRecord> records;
  for (const sim::Shaker& shaker : shaking.shakers) {
    sim::Scenario scenario;
    scenario.duration_s = shaking.duration_s;
    scenario.shaker = shaker;
    scenario.seed = records.size() + 1;
    SimulatedLog log(bench, scenario);
    BenchRecord& record = records.emplace_back(BenchRecord{1 / log.SampleRateHz(), {}});
    for (Sample sample; log.Next(sample);) {
      record.samples.push_back({sample.pressure_pa[0] + kAtmospherePa, bench.temperature_c,
                                shaking.force ? log.LastTruth().force_n[0] : NAN,
                                shaking.travel ? log.LastTruth().travel_m[0] : NAN});
    }
  }
  return records;
}

Calibration FitFromWrongStart(const Profile& bench, const Shaking& shaking) {
  Strut wrong = bench.struts[0];
  wrong.charge_volume_m3 *= 1.3;
  wrong.charge_pressure_pa *= 0.7;
  wrong.thermal_time_constant_s *= 1.3;
  wrong.orifice.loss_coefficient *= 0.7;
  wrong.friction.coulomb_n *= 1.3;
  return FitStrut(bench, wrong, Shake(bench, shaking));
}

void ExpectRecovers(const Calibration& fit, const std::string& name, double truth, double share) {
  const CalibratedValue value = ValueOf(fit, name);
  EXPECT_NEAR(value.after, truth, share * truth) << Describe(fit);
  EXPECT_NEAR(value.after, truth, 4 * value.sd.value_or(0)) << Describe(fit);
}

void ExpectLeftAlone(const Calibration& fit, const std::string& name) {
  const CalibratedValue value = ValueOf(fit, name);
  EXPECT_FALSE(value.sd) << Describe(fit);
  EXPECT_EQ(value.after, value.before);
  EXPECT_THAT(Describe(fit), testing::ContainsRegex("left alone.*" + name));
}

TEST(BenchFit, RecoversASimulatedStrutFromValuesThatAreThirtyPercentWrong) {
  const Calibration fit = FitFromWrongStart(*LoadProfile("bench"), {});
  ExpectRecovers(fit, "charge_volume_m3", 5.6e-5, 0.005);
  ExpectRecovers(fit, "charge_pressure_pa", 8e5, 0.005);
  ExpectRecovers(fit, "thermal_time_constant_s", 0.08, 0.05);
  ExpectRecovers(fit, "loss_coefficient", 2, 0.05);
  ExpectRecovers(fit, "coulomb_n", 60, 0.15);
  const Profile& bench = *LoadProfile("bench");
  const Calibration from_truth = FitStrut(bench, bench.struts[0], Shake(bench, {}));
  EXPECT_LT(fit.errors.at(0).after, 1.05 * from_truth.errors.at(0).before);
  EXPECT_LT(fit.errors.at(1).after, 0.02);
  EXPECT_THAT(fit.notes, testing::IsEmpty());
}

TEST(BenchFit, RecoversATrucksStrutWhoseGasCoolsSlowly) {
  Profile bench = *LoadProfile("wishbone6");
  bench.axles.clear();
  const Calibration fit =
      FitFromWrongStart(bench, {.shakers = {{0.2, 0.5, 0.3}, {1, 0.5, 0.15}}, .duration_s = 15});
  ExpectRecovers(fit, "charge_volume_m3", 0.0158, 0.01);
  ExpectRecovers(fit, "charge_pressure_pa", 2.04e6, 0.01);
  ExpectRecovers(fit, "thermal_time_constant_s", 4, 0.15);
  ExpectRecovers(fit, "loss_coefficient", 2, 0.05);
}

TEST(BenchFit, TravelAloneLeavesOrificeAndFrictionAlone) {
  const Calibration fit = FitFromWrongStart(*LoadProfile("bench"), {.force = false});
  ExpectRecovers(fit, "charge_volume_m3", 5.6e-5, 0.005);
  for (const char* name : {"loss_coefficient", "coulomb_n", "viscous_ns_per_m"}) ExpectLeftAlone(fit, name);
}

TEST(BenchFit, ForceAloneCannotTellChargeFromVolume) {
  const Calibration fit = FitFromWrongStart(*LoadProfile("bench"), {.travel = false});
  for (const char* name : {"charge_volume_m3", "charge_pressure_pa"}) ExpectLeftAlone(fit, name);
  EXPECT_TRUE(ValueOf(fit, "loss_coefficient").sd);
  EXPECT_LT(fit.errors.at(0).after, fit.errors.at(0).before);
}

TEST(BenchFit, AStrutThatStandsStillDeterminesNothing) {
  const Calibration fit = FitFromWrongStart(*LoadProfile("bench"), {.shakers = {{1, 0.5, 0}}});
  EXPECT_FALSE(fit.FittedAnything()) << Describe(fit);
}

std::string BenchCsv(const std::string& header, const std::string& cells, double start_s = 0) {
  std::string text = header + '\n';
  for (int row = 0; row < 200; ++row) text += fmt::format("{:.2f},{}\n", start_s + row / 100.0, cells);
  return text;
}

std::vector<BenchRecord> ReadBench(const std::string& pressures, const std::string& measured = "") {
  const auto bench = LoadProfile("bench");
  std::vector<std::string> notes;
  std::optional<LineReader> second;
  if (!measured.empty()) second = LineReader::FromBytes(measured, "measured.csv");
  return ReadBenchRecords(*bench, bench->struts[0], LineReader::FromBytes(pressures, "run.csv"),
                          std::move(second), notes);
}

TEST(BenchRecord, TakesOtherUnitsAndMeasurementsFromAnotherLogger) {
  const BenchRecord record =
      ReadBench(BenchCsv("time_s,Pressure [bar]", "15"), "time_s,force_kN,travel_mm\n0,2,10\n1,3,12\n").at(0);
  EXPECT_NEAR(record.period_s, 0.01, 1e-12);
  EXPECT_NEAR(record.samples[25].pressure_pa, 1.5e6 + kAtmospherePa, 1e-3);
  EXPECT_NEAR(record.samples[25].force_n, 2250, 1e-6);
  EXPECT_NEAR(record.samples[25].travel_m, 0.0105, 1e-9);
  EXPECT_TRUE(std::isnan(record.samples[150].force_n));
}

TEST(BenchRecord, SplitsAtGapsAndBadPressures) {
  std::string text = BenchCsv("time_s,main_kPa,main_force_n", "1500,2800") + BenchCsv("", "1500,2800", 5);
  text.replace(text.find("1.00,1500"), 9, "1.00,5000");
  const std::vector<BenchRecord> records = ReadBench(text);
  ASSERT_EQ(records.size(), 3U);
  EXPECT_EQ(records[0].samples.size(), 100U);
  EXPECT_EQ(records[1].samples.size(), 99U);
  EXPECT_EQ(records[2].samples.size(), 200U);
}

TEST(BenchRecord, NamesWhatIsWrong) {
  const std::string pressures = BenchCsv("time_s,main_kPa", "1500");
  const std::string header = "time_s,main_kPa,force_n,travel_m";
  EXPECT_THAT([&] { return ReadBench(pressures); }, Refuses("--measured"));
  EXPECT_THAT([&] { return ReadBench(pressures, BenchCsv("time_s,force_n", "2800", 50)); },
              Refuses("at the times"));
  EXPECT_THAT([&] { return ReadBench(BenchCsv(header, "1500,-2800,0.01")); },
              Refuses("compression is positive"));
  EXPECT_THAT([&] { return ReadBench(BenchCsv(header, "1500,2800,-0.01")); }, Refuses("from full extension"));
  EXPECT_THAT([&] { return ReadBench(BenchCsv(header, "1.5,2800,0.01")); }, Refuses("sensor's range"));
  EXPECT_THAT([&] { return ReadBench(BenchCsv(header, "1500,2800,0.01") + "0.5,1500,2800,0.01\n"); },
              Refuses("rising times"));
}

}  // namespace
}  // namespace strutd::calibrate
