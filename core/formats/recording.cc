#include "core/formats/recording.h"

#include "core/can/log_reader.h"
#include "core/formats/csv_recording.h"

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
  const auto log = std::make_shared<LineReader>(std::move(lines));
  return can::OpenLog(
      *format, [log](std::string_view& line) { return log->Next(line); }, log->Name(), profile);
}

}  // namespace strutd
