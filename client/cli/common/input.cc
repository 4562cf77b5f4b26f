#include "client/cli/common/input.h"

#include <fmt/core.h>
#include <unistd.h>

#include <utility>

#include "core/formats/number_columns.h"
#include "core/formats/xlsx/workbook.h"
#include "core/input_error.h"
#include "core/signals/rates.h"
#include "core/text/text.h"

namespace strutd::cli {
namespace {

constexpr std::chrono::milliseconds kFirstProgress{1000};
constexpr std::chrono::milliseconds kTerminalProgressPeriod{250};
constexpr std::chrono::milliseconds kLogProgressPeriod{10000};

}  // namespace

CsvOptions InputArguments::ToOptions() const {
  CsvOptions options;
  for (const std::string& mapping : columns) {
    const std::size_t equals = mapping.find('=');
    if (equals == std::string::npos) {
      throw InputError(
          fmt::format("--column takes INPUT=COLUMN, such as 1L=P1, not {}", QuotedExcerpt(mapping)));
    }
    if (mapping.starts_with("truck=")) {
      options.truck_column = mapping.substr(equals + 1);
    } else {
      options.columns.emplace_back(mapping.substr(0, equals), mapping.substr(equals + 1));
    }
  }
  options.pressure_unit = pressure_unit;
  options.spans = spans;
  options.truck = truck;
  options.time_unit = time_unit;
  options.rate_hz = rate_hz;
  if (!decimal_mark.empty()) options.decimal_mark = decimal_mark == "comma" ? ',' : '.';
  if (!date_order.empty())
    options.date_order = date_order == "dmy" ? DateOrder::kDayFirst : DateOrder::kMonthFirst;
  options.check_plausibility = !allow_implausible;
  return options;
}

std::vector<std::string> InputArguments::Paths() const {
  std::vector<std::string> paths = more_paths;
  paths.insert(paths.begin(), path);
  return paths;
}

std::vector<Part> InputArguments::ToParts(bool rereadable) const {
  return ListParts(Paths(), {xlsx::ListSheets, sheet, rereadable});
}

void InputArguments::AddTo(Command& command, bool required) {
  Option input = command.Add("INPUT", path,
                             "A file or a folder: CSV, XLSX, MDF 4, BLF, TRC, ASC or candump, plain or "
                             "gzipped; - is standard input");
  input.Placeholder("FILE");
  if (required) input.Required();
  command.Add("MORE", more_paths, "Further parts of the same recording, in any order").Placeholder("FILE");
  AddOptionsTo(command);
}

void InputArguments::AddOptionsTo(Command& command) {
  command
      .Add("--column", columns,
           "Which column, tag or channel holds a wheel (1L), time, truck, speed or another input: a heading "
           "or a number from 1, with an optional [unit], or none. Repeatable")
      .Placeholder("INPUT=COLUMN");
  command
      .Add("--unit", pressure_unit,
           "Pressure unit, where CSV columns name none or the wrong one: Pa, kPa, MPa, bar or psi")
      .Placeholder("UNIT");
  command
      .Add("--span", spans,
           "For pressures logged as a current or voltage: 4-20mA=0-25MPa, or for one wheel "
           "2L:0.5-4.5V=0-400bar. Repeatable")
      .Placeholder("SIGNAL=PRESSURE");
  command.Add("--truck", truck, "Whose rows or tags to read from a fleet's export").Placeholder("NAME");
  command.Add("--sheet", sheet, "The only sheet of a workbook to read").Placeholder("NAME");
  command.Add("--time-unit", time_unit, "Unit of a CSV time column that names none: s, ms, us or ns")
      .Placeholder("UNIT");
  command.Add("--input-rate", rate_hz, "Rows a second, for a CSV file without usable times")
      .Range(kSlowestFeedHz, kMaxSampleRateHz)
      .Placeholder("HZ");
  command.Add("--decimal", decimal_mark, "Decimal mark, for a CSV file whose numbers leave it open")
      .OneOf({"point", "comma"})
      .Placeholder("MARK");
  command.Add("--date-order", date_order, "Whether a date like 01/02/2026 has its day or its month first")
      .OneOf({"dmy", "mdy"})
      .Placeholder("ORDER");
  command.AddFlag("--allow-implausible", allow_implausible, "Read pressures that do not suit the profile");
  command.AddFlag("-q,--quiet", quiet, "Show no progress");
}

Input::Input(const InputArguments& arguments, const Profile& profile)
    : on_terminal_(::isatty(STDERR_FILENO) != 0) {
  const CsvOptions options = arguments.ToOptions();
  std::vector<Part> parts = arguments.ToParts();
  for (Part& part : parts) {
    part.open = [this, open = std::move(part.open)] {
      LineReader lines = open();
      name_ = Printable(lines.Name());
      source_ = lines.Source();
      lines.BeforeWaiting([this] {
        if (before_waiting_) before_waiting_();
      });
      return lines;
    };
  }
  reader_ = OpenParts(std::move(parts), profile, options);
  // Rows that scroll past on the terminal are progress enough.
  const bool silent = arguments.quiet || (on_terminal_ && ::isatty(STDOUT_FILENO) != 0);
  next_progress_ =
      silent ? std::chrono::steady_clock::time_point::max()
             : std::chrono::steady_clock::now() + (on_terminal_ ? kFirstProgress : kLogProgressPeriod);
}

Input::~Input() { ClearProgress(); }

bool Input::Next(Sample& sample) {
  if (!reader_->Next(sample)) {
    ClearProgress();
    return false;
  }
  constexpr std::uint64_t kSamplesPerClockReading = 256;
  if (++sample_count_ % kSamplesPerClockReading == 0) ShowProgress();
  return true;
}

void Input::ShowProgress() {
  const auto now = std::chrono::steady_clock::now();
  if (now < next_progress_) return;
  next_progress_ = now + (on_terminal_ ? kTerminalProgressPeriod : kLogProgressPeriod);
  const auto seconds = static_cast<std::int64_t>(static_cast<double>(sample_count_) / SampleRateHz());
  std::string text =
      fmt::format("{}: {}:{:02}:{:02} read", name_, seconds / 3600, seconds / 60 % 60, seconds % 60);
  if (const auto fraction = source_->FractionRead()) text += fmt::format(", {:.0f} %", 100 * *fraction);
  std::fputs((on_terminal_ ? "\r" + text + "\x1B[K" : text + "\n").c_str(), stderr);
  progress_shown_ = on_terminal_;
}

void Input::ClearProgress() {
  if (std::exchange(progress_shown_, false)) std::fputs("\r\x1B[K", stderr);
}

LineReader OpenTimedTable(const std::string& path) {
  std::vector<Part> parts = ListParts({path}, {xlsx::ListSheets, "", false});
  if (parts.size() == 1) return parts.front().open();
  std::erase_if(parts, [](const Part& part) {
    try {
      return !NumberColumns(part.open(), {"time_s"}).Has(0);
    } catch (const InputError&) {
      return true;
    }
  });
  if (parts.size() == 1) return parts.front().open();
  throw InputError(fmt::format("{}: it holds {} tables with a time column, and exactly one is needed", path,
                               parts.size()));
}

void PrintNotes(const std::vector<std::string>& notes) {
  for (const std::string& note : notes) fmt::print(stderr, "strutctl: note: {}\n", note);
}

}  // namespace strutd::cli
