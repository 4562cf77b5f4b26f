#include "client/cli/simulate/trace_writer.h"

#include <cerrno>
#include <fstream>
#include <system_error>

#include "client/cli/common/output.h"
#include "core/text/text_output.h"

namespace strutd::cli {
namespace {

constexpr std::size_t kTraceBufferBytes = 64 << 10;

void AppendCell(double value, int decimals, std::string& out) {
  out += ',';
  AppendFixed(value, decimals, out);
}

std::string SampleHeader(const Profile& profile, const ScenarioArguments& arguments) {
  std::string header = "time_s";
  for (const std::string& wheel : profile.WheelNames()) header += ',' + CsvTextCell(wheel + "_kPa");
  if (!profile.IsBench()) header += ",speed_mps";
  if (arguments.sends_lateral) header += ",lateral_mps2";
  if (arguments.sends_temperature) header += ",temperature_c";
  return header + '\n';
}

void AppendSampleRow(const Profile& profile, const ScenarioArguments& arguments, const Sample& sample,
                     std::string& out) {
  AppendSeconds(sample.time_ns, out);
  for (const float pressure_pa : sample.pressure_pa) AppendCell(pressure_pa / 1e3, 3, out);
  if (!profile.IsBench()) AppendCell(sample.speed_mps, 3, out);
  if (arguments.sends_lateral) AppendCell(sample.lateral_mps2, 4, out);
  if (arguments.sends_temperature) AppendCell(sample.temperature_c, 2, out);
  out += '\n';
}

std::string TruthHeader(const Profile& profile) {
  std::string header = "time_s";
  for (const std::string& wheel : profile.WheelNames()) {
    if (!profile.IsBench()) header += ',' + CsvTextCell(wheel + "_load_n");
    for (const char* quantity : {"_force_n", "_travel_m", "_speed_mps"})
      header += ',' + CsvTextCell(wheel + quantity);
  }
  return header + (profile.IsBench() ? "\n" : ",ltr,payload_kg,lateral_mps2\n");
}

std::string TruthRow(const Profile& profile, const Estimate& truth) {
  std::string row;
  AppendSeconds(truth.time_ns, row);
  for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel) {
    if (!profile.IsBench()) AppendCell(truth.load_n[wheel], 1, row);
    AppendCell(truth.force_n[wheel], 1, row);
    AppendCell(truth.travel_m[wheel], 6, row);
    AppendCell(truth.speed_mps[wheel], 5, row);
  }
  if (!profile.IsBench()) {
    AppendCell(truth.ltr, 5, row);
    AppendCell(truth.payload_kg, 0, row);
    AppendCell(truth.lateral_mps2, 4, row);
  }
  return row + '\n';
}

}  // namespace

void WriteTrace(const Profile& profile, const ScenarioArguments& arguments, SimulatedTruck& truck,
                const std::string& truth_path) {
  std::ofstream truth;
  const auto check_truth = [&] {
    if (!truth) throw std::system_error(errno, std::generic_category(), "cannot write " + truth_path);
  };
  if (!truth_path.empty()) {
    truth.open(truth_path, std::ios::binary);
    check_truth();
    truth << TruthHeader(profile);
  }
  std::string text = SampleHeader(profile, arguments);
  for (Sample sample; truck.Next(sample);) {
    AppendSampleRow(profile, arguments, sample, text);
    if (truth.is_open()) truth << TruthRow(profile, truck.Truth());
    if (text.size() < kTraceBufferBytes) continue;
    check_truth();
    WriteStandardOutput(text);
    text.clear();
  }
  if (truth.is_open()) truth.close();
  check_truth();
  WriteStandardOutput(text);
}

}  // namespace strutd::cli
