#include "client/cli/simulate/trace_writer.h"

#include <cerrno>
#include <fstream>
#include <system_error>

#include "client/cli/common/output.h"
#include "core/signals/signal_table.h"
#include "core/text/text_output.h"

namespace strutd::cli {
namespace {

constexpr std::size_t kTraceBufferBytes = 64 << 10;

void AppendCell(double value, int decimals, std::string& out) {
  out += ',';
  AppendFixed(value, decimals, out);
}

struct SignalColumn {
  const SignalRow& row;
  std::string heading;
  int decimals;
};

std::vector<SignalColumn> SignalColumns(const Profile& profile, SignalMask sent) {
  struct Style {
    std::string_view unit;
    std::string_view suffix;
    int decimals;
  };
  constexpr std::array<Style, 7> kStyles = {{{"m/s", "_mps", 3},
                                             {"m/s2", "_mps2", 4},
                                             {"degC", "_c", 2},
                                             {"rad/s", "_radps", 5},
                                             {"rad", "_rad", 5},
                                             {"deg", "_deg", 7},
                                             {"", "", 0}}};
  if (profile.IsBench()) sent &= SignalBit(Signal::kTemperature);
  std::vector<SignalColumn> columns;
  for (const Style& style : kStyles) {
    for (const SignalRow& row : kSignalTable) {
      if (row.unit != style.unit || (sent & SignalBit(row.signal)) == 0) continue;
      columns.push_back({row, std::string(row.name).append(style.suffix), style.decimals});
    }
  }
  return columns;
}

std::string SampleHeader(const Profile& profile, const std::vector<SignalColumn>& columns) {
  std::string header = "time_s";
  for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel) {
    if (profile.SensorWheel(wheel) == wheel) header += ',' + CsvTextCell(profile.WheelName(wheel) + "_kPa");
  }
  for (const SignalColumn& column : columns) header += ',' + column.heading;
  return header + '\n';
}

void AppendSampleRow(const Profile& profile, const std::vector<SignalColumn>& columns, const Sample& sample,
                     std::string& out) {
  AppendSeconds(sample.time_ns, out);
  for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel) {
    if (profile.SensorWheel(wheel) == wheel) AppendCell(sample.pressure_pa[wheel] / 1e3, 3, out);
  }
  for (const SignalColumn& column : columns) AppendCell(column.row.access.get(sample), column.decimals, out);
  out += '\n';
}

std::string TruthHeader(const Profile& profile) {
  std::string header = "time_s";
  for (const std::string& wheel : profile.WheelNames()) {
    if (!profile.IsBench()) header += ',' + CsvTextCell(wheel + "_load_n");
    for (const char* quantity : {"_force_n", "_travel_m", "_speed_mps"})
      header += ',' + CsvTextCell(wheel + quantity);
  }
  return header +
         (profile.IsBench() ? "\n" : ",ltr,payload_kg,lateral_mps2,grade_percent,crossfall_percent\n");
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
    AppendCell(truth.grade_percent, 2, row);
    AppendCell(truth.crossfall_percent, 2, row);
  }
  return row + '\n';
}

}  // namespace

void WriteTrace(const Profile& profile, SimulatedTruck& truck, const std::string& truth_path) {
  std::ofstream truth;
  const auto check_truth = [&] {
    if (!truth) throw std::system_error(errno, std::generic_category(), "cannot write " + truth_path);
  };
  if (!truth_path.empty()) {
    truth.open(truth_path, std::ios::binary);
    check_truth();
    truth << TruthHeader(profile);
  }
  const std::vector<SignalColumn> columns = SignalColumns(profile, truck.SentSignals());
  std::string text = SampleHeader(profile, columns);
  for (Sample sample; truck.Next(sample);) {
    AppendSampleRow(profile, columns, sample, text);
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
