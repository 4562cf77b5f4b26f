#include <fmt/chrono.h>
#include <fmt/format.h>

#include <algorithm>
#include <memory>
#include <utility>

#include "client/cli/common/command.h"
#include "client/cli/common/input.h"
#include "client/cli/common/output.h"
#include "client/cli/inspect/inventory.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "core/signals/signal_table.h"
#include "core/text/text.h"
#include "core/text/text_output.h"

namespace strutd::cli {
namespace {

constexpr auto kRight = TextTable::Align::kRight;

struct InspectArguments {
  std::string profile;
  InputArguments input;
};

std::string DescribeTime(std::int64_t time_ns) {
  constexpr std::int64_t kSecondNs = 1'000'000'000;
  if (time_ns < kEarliestDateNs) return fmt::format("{:.3f} s", 1e-9 * static_cast<double>(time_ns));
  return fmt::format("{:%Y-%m-%dT%H:%M:%S}.{:03}Z",
                     fmt::gmtime(static_cast<std::time_t>(time_ns / kSecondNs)),
                     time_ns % kSecondNs / 1'000'000);
}

std::string DescribeFiles(const Inventory& inventory) {
  TextTable table({{"File"}, {"Format"}, {"Holds", kRight}, {"From"}, {"To"}, {"Span", kRight}});
  for (const Inventory::File& file : inventory.files) {
    std::vector<std::string> cells = {file.name, file.format,
                                      fmt::format("{} {}", file.records, file.of_frames ? "frames" : "rows")};
    if (file.first_ns <= file.last_ns) {
      cells.insert(cells.end(),
                   {DescribeTime(file.first_ns), DescribeTime(file.last_ns),
                    fmt::format("{:.2f} s", 1e-9 * static_cast<double>(file.last_ns - file.first_ns))});
    }
    table.AddRow(std::move(cells));
  }
  return table.ToString();
}

TextTable WithCadenceColumns(std::vector<TextTable::Column> columns) {
  for (const char* title : {"Count", "Rate", "Gaps", "Longest"}) columns.push_back({title, kRight});
  return TextTable(columns);
}

std::vector<std::string> WithCadence(std::vector<std::string> cells, const Cadence& cadence) {
  cells.insert(
      cells.end(),
      {std::to_string(cadence.count), cadence.rate_hz > 0 ? fmt::format("{:.4g} Hz", cadence.rate_hz) : "-",
       std::to_string(cadence.gaps), cadence.gaps > 0 ? fmt::format("{:.3f} s", cadence.longest_gap_s) : ""});
  return cells;
}

std::string DescribeSignals(const Inventory& inventory) {
  if (inventory.signals.empty()) return "";
  TextTable table =
      WithCadenceColumns({{"No.", kRight}, {"Signal"}, {"Unit"}, {"Least", kRight}, {"Greatest", kRight}});
  std::string problems;
  const auto number = [](double value) { return std::isnan(value) ? "-" : fmt::format("{:.6g}", value); };
  for (const Inventory::SignalFacts& signal : inventory.signals) {
    if (signal.problem.empty()) {
      table.AddRow(WithCadence({std::to_string(signal.number), signal.name, signal.unit, number(signal.least),
                                number(signal.greatest)},
                               signal.cadence));
    } else {
      problems += fmt::format("No. {}, {}, {}\n", signal.number, QuotedExcerpt(signal.name), signal.problem);
    }
  }
  return '\n' + table.ToString() + problems;
}

std::string DescribeIds(const Inventory& inventory) {
  if (std::ranges::none_of(inventory.files, &Inventory::File::of_frames)) return "";
  TextTable table = WithCadenceColumns({{"Bus", kRight}, {"Id"}, {"Bytes", kRight}});
  for (const auto& [id, facts] : inventory.ids) {
    table.AddRow(WithCadence({std::to_string(id.bus), fmt::format("0x{:0{}X}", id.id, id.extended ? 8 : 3),
                              std::to_string(facts.most_bytes)},
                             facts.cadence));
  }
  std::string text = '\n' + table.ToString();
  for (const auto& [count, what] : {std::pair(inventory.error_frames, "Error frames"),
                                    std::pair(inventory.remote_frames, "Remote frames"),
                                    std::pair(inventory.unlisted_frames, "Frames with further ids")}) {
    if (count > 0) text += fmt::format("{}: {}\n", what, count);
  }
  return text;
}

/// Where each of a profile's inputs would come from.
class Mapping {
 public:
  explicit Mapping(const Profile& profile) : profile_(profile), wheels_(profile.WheelCount()) {}

  void FromBinding(const can::Binding& binding, const Inventory& inventory) {
    for (std::size_t index = 0; index < binding.parts.size(); ++index) {
      const can::Part& part = binding.parts[index];
      const std::uint64_t frames = inventory.frames_by_part.at(index);
      const std::string source = frames > 0 ? fmt::format("{}, in {} frames", part.Description(), frames)
                                            : "missing: no frame is " + part.Description();
      for (const can::BoundSignal& signal : part.pressures) wheels_.at(signal.input) = source;
      for (const can::BoundSignal& signal : part.extras) optionals_.at(signal.input) = source;
    }
  }

  void FromChannels(const Part& part, const CsvOptions& options) {
    CsvInputs inputs(profile_, options);
    Content content = OpenContent(part.open(), inputs, profile_, options);
    if (!content.channels) return;
    const Columns columns = content.channels->All();
    try {
      static_cast<void>(OpenSamples(std::move(content), inputs, profile_, options));
    } catch (const InputError&) {
      // The verdict gives the cause. What was found before it still counts.
    }
    const auto source = [&columns](const CsvInput& input) -> std::string {
      if (!input.column) return input.doubt.empty() ? "" : "unclear: " + input.doubt;
      return columns.Called(*input.column) +
             (input.unit != nullptr ? fmt::format(", in {}", input.unit->symbol) : "");
    };
    std::ranges::transform(inputs.wheels, wheels_.begin(), source);
    for (std::size_t index = 0; index < kSignalTable.size(); ++index)
      optionals_.at(index) = source(inputs.Of(kSignalTable.at(index).signal));
  }

  [[nodiscard]] std::string ToString() const {
    TextTable table({{"Input"}, {"From"}});
    for (std::size_t wheel = 0; wheel < wheels_.size(); ++wheel) {
      const std::size_t sensor = profile_.SensorWheel(wheel);
      table.AddRow({profile_.WheelName(wheel), sensor != wheel ? "linked to " + profile_.WheelName(sensor)
                                               : wheels_[wheel].empty() ? "missing"
                                                                        : wheels_[wheel]});
    }
    std::vector<std::string_view> absent;
    for (std::size_t index = 0; index < kSignalTable.size(); ++index) {
      if (optionals_.at(index).empty()) {
        absent.push_back(kSignalTable.at(index).name);
      } else {
        table.AddRow({std::string(kSignalTable.at(index).name), optionals_.at(index)});
      }
    }
    return table.ToString() +
           (absent.empty() ? "" : fmt::format("Optional, and absent: {}\n", fmt::join(absent, ", ")));
  }

 private:
  const Profile& profile_;
  std::vector<std::string> wheels_;
  std::array<std::string, kSignalTable.size()> optionals_;
};

/// Throws InputError if the profile cannot read the parts.
std::unique_ptr<SampleReader> OpenAndTry(const std::vector<Part>& parts, const Profile& profile,
                                         const CsvOptions& options) {
  auto reader = OpenParts(parts, profile, options);
  if (Sample sample; !reader->Next(sample)) throw InputError("it holds no samples");
  return reader;
}

std::string GiveVerdict(const std::vector<Part>& parts, const Profile& profile, const CsvOptions& options,
                        std::vector<std::string>& notes) {
  try {
    const auto reader = OpenAndTry(parts, profile, options);
    for (std::string& note : reader->Notes()) {
      if (std::ranges::find(notes, note) == notes.end()) notes.push_back(std::move(note));
    }
    return fmt::format("It can be read, at {:.5g} Hz.\n", reader->SampleRateHz());
  } catch (const InputError& error) {
    return fmt::format("It cannot be read yet: {}\n", error.what());
  }
}

/// Sets `sample_part` to the first part that has signals, preferring one that names a wheel.
Inventory TakeInventory(const std::vector<Part>& parts, const Profile& profile, const CsvOptions& options,
                        const can::Binding* binding, const Part*& sample_part) {
  Inventory inventory;
  bool has_wheel = false;
  for (const Part& part : parts) {
    try {
      CsvInputs inputs(profile, options);
      Content content = OpenContent(part.open(), inputs, profile, options);
      if (content.channels && !has_wheel) {
        has_wheel =
            std::ranges::any_of(content.channels->All().Headings(),
                                [&inputs](const Heading& heading) { return inputs.NamesWheel(heading); });
        if (has_wheel || sample_part == nullptr) sample_part = &part;
      }
      inventory.Add(std::move(content), binding);
    } catch (const InputError& error) {
      if (parts.size() == 1 && inventory.files.empty()) throw;
      inventory.notes.emplace_back(error.what());
    }
  }
  inventory.Finish();
  return inventory;
}

int RunInspect(const InspectArguments& arguments) {
  // Without a profile, any truck's serves to tell a header from the titles above it.
  const auto profile = LoadProfile(arguments.profile.empty() ? "haul4" : arguments.profile);
  const auto binding = profile->can ? can::LoadBinding(*profile) : nullptr;
  const CsvOptions options = arguments.input.ToOptions();
  const std::vector<Part> parts = arguments.input.ToParts(/*rereadable=*/true);
  const Part* sample_part = nullptr;
  Inventory inventory = TakeInventory(parts, *profile, options, binding.get(), sample_part);
  if (inventory.files.empty()) {
    PrintNotes(inventory.notes);
    throw InputError("none of the files or sheets can be read");
  }
  std::string text = DescribeFiles(inventory) + DescribeSignals(inventory) + DescribeIds(inventory);
  if (arguments.profile.empty()) {
    text += "\nPass --profile to see how a truck's inputs would be read from it.\n";
  } else {
    Mapping mapping(*profile);
    if (binding && !inventory.frames_by_part.empty()) {
      mapping.FromBinding(*binding, inventory);
    } else if (sample_part != nullptr) {
      mapping.FromChannels(*sample_part, options);
    }
    text += fmt::format("\nWith profile {}:\n{}\n", QuotedExcerpt(profile->name), mapping.ToString());
    text += GiveVerdict(parts, *profile, options, inventory.notes);
  }
  WriteStandardOutput(text);
  PrintNotes(inventory.notes);
  return 0;
}

void DefineInspect(Command& command) {
  auto arguments = std::make_shared<InspectArguments>();
  command
      .Add("--profile", arguments->profile,
           "A profile's file or a built-in name, to see how its inputs are found")
      .Placeholder("FILE|NAME");
  arguments->input.AddTo(command);
  command.Examples(
      "  strutctl inspect 00000001.MF4\n"
      "  strutctl inspect --profile haul4 export.xlsx");
  command.OnRun([arguments] { return RunInspect(*arguments); });
}

const Registration kInspectCommand("inspect", "Say what a recording holds, and how a profile would read it",
                                   DefineInspect);

}  // namespace
}  // namespace strutd::cli
