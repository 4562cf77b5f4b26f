#include "core/formats/recording.h"

#include "core/can/log_reader.h"
#include "core/formats/csv_recording.h"
#include "core/input_error.h"

namespace strutd {
namespace {

std::string PeekAtHead(LineReader& lines) {
  constexpr std::size_t kHeadBytes = 4096;
  std::string head;
  for (std::size_t index = 0; head.size() < kHeadBytes; ++index) {
    const auto line = lines.Peek(index);
    if (!line) break;
    head.append(*line).push_back('\n');
  }
  return head;
}

}  // namespace

std::unique_ptr<SampleReader> OpenRecording(LineReader lines, const Profile& profile,
                                            const CsvOptions& options) {
  const auto format = can::DetectLogFormat(PeekAtHead(lines));
  if (!format) return OpenCsvRecording(std::move(lines), profile, options);
  if (!options.columns.empty() || !options.pressure_unit.empty() || !options.time_unit.empty() ||
      options.rate_hz) {
    throw InputError(lines.Name() +
                     ": this is a CAN log, whose signals and units come from the profile's DBC; "
                     "--column, --unit, --time-unit and --input-rate are for CSV");
  }
  const auto log = std::make_shared<LineReader>(std::move(lines));
  return can::OpenLog(
      *format, [log](std::string_view& line) { return log->Next(line); }, log->Name(), profile,
      options.check_plausibility);
}

}  // namespace strutd
