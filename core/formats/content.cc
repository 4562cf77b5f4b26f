#include "core/formats/content.h"

#include <utility>

#include "core/formats/blf/blf_log.h"
#include "core/formats/channel_recording.h"
#include "core/formats/frame_text/frame_table.h"
#include "core/formats/frame_text/trc_log.h"
#include "core/formats/mdf/mdf.h"
#include "core/formats/tables/tables.h"
#include "core/input_error.h"
#include "core/text/foreign_formats.h"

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

bool ChoosesSignals(const CsvOptions& options) {
  return !options.columns.empty() || !options.pressure_unit.empty() || !options.spans.empty() ||
         !options.truck.empty() || !options.truck_column.empty();
}

void OpenMdf(LineReader& lines, const Profile& profile, const CsvOptions& options, Content& content) {
  const auto structure = std::make_shared<mdf::Structure>(lines.TakeBytes(), lines.Name());
  content.format = structure->file.IsFinalised() ? "MDF 4" : "MDF 4, unfinalised";
  content.channels = mdf::OpenChannels(structure);
  if (!content.channels || (profile.can && !ChoosesSignals(options)))
    content.frames = mdf::OpenFrames(structure);
  if (content.frames) content.channels.reset();
  if (!content.frames && !content.channels)
    structure->file.Fail("it holds neither CAN frames nor numeric channels with times");
}

void OpenTable(LineReader lines, CsvInputs& inputs, const Profile& profile, const CsvOptions& options,
               Content& content) {
  const auto wanted = [inputs](const Heading& heading) {
    return inputs.Wants(heading) || NamesPartOfLongTable(heading);
  };
  auto table = std::make_unique<CsvTable>(std::move(lines), wanted, options.decimal_mark);
  inputs.LocateTime(*table);
  content.channels = OpenLongTable(table, inputs, options);
  content.format = content.channels ? "long table" : "table";
  if (content.channels) {
    inputs.time.column.reset();
  } else {
    content.channels = OpenWideTable(std::move(table), inputs, options, profile.sample_rate_hz);
  }
}

void OpenText(LineReader lines, CsvInputs& inputs, const Profile& profile, const CsvOptions& options,
              Content& content) {
  lines.Gather(CsvTable::kMaxLinesAboveHeader + 9 * CsvTable::kPreviewRows);
  const std::string head = PeekAtHead(lines);
  if (IsTrc(lines)) {
    content.format = "PEAK TRC";
    content.frames = OpenTrc(std::move(lines));
  } else if (const auto format = can::DetectLogFormat(head)) {
    content.format = format == can::LogFormat::kAsc ? "Vector ASC" : "candump";
    const auto log = std::make_shared<LineReader>(std::move(lines));
    content.frames = can::ReadLogLines(*format, [log](std::string_view& line) { return log->Next(line); });
  } else if (const char* advice = AdviceForForeignText(head)) {
    throw InputError(content.name + ": " + advice);
  } else if (IsFrameTable(lines)) {
    content.format = "table of CAN frames";
    content.frames = OpenFrameTable(std::move(lines), options);
    content.uses_time_unit = true;
  } else {
    OpenTable(std::move(lines), inputs, profile, options, content);
    content.uses_time_unit = true;
  }
}

}  // namespace

Content OpenContent(LineReader lines, CsvInputs& inputs, const Profile& profile, const CsvOptions& options) {
  Content content;
  content.name = lines.Name();
  const std::string_view signature = lines.Signature();
  if (signature.starts_with("LOGG") && signature.substr(0, 8).ends_with('\0')) {
    content.format = "Vector BLF";
    content.frames = OpenBlf(lines.TakeBytes(), content.name);
  } else if (signature.starts_with("MDF     4") || signature.starts_with("UnFinMF 4")) {
    OpenMdf(lines, profile, options, content);
  } else {
    OpenText(std::move(lines), inputs, profile, options, content);
  }
  const bool sets_times = options.rate_hz || (!options.time_unit.empty() && !content.uses_time_unit);
  if (content.frames && (sets_times || ChoosesSignals(options))) {
    throw InputError(content.name +
                     ": this is a CAN log, whose signals and units come from the profile's DBC; --column, "
                     "--unit, --span, --truck, --time-unit and --input-rate are for CSV and other tables");
  }
  if (sets_times && !content.uses_time_unit)
    throw InputError(content.name +
                     ": MDF states its own times; --time-unit and --input-rate are for CSV and other tables");
  return content;
}

std::unique_ptr<SampleReader> OpenSamples(Content content, CsvInputs& inputs, const Profile& profile,
                                          const CsvOptions& options) {
  if (content.channels) return OpenChannelRecording(std::move(content.channels), inputs, profile, options);
  return can::OpenFrameLog(std::move(content.frames), content.name, profile, options.check_plausibility);
}

}  // namespace strutd
