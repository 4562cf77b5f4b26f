#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "client/cli/common/command.h"
#include "core/formats/parts.h"
#include "core/model/profile.h"
#include "core/signals/sample_reader.h"
#include "core/text/byte_source.h"

namespace strutd::cli {

/// The INPUT argument and the options that say how to read it.
struct InputArguments {
  std::string path;
  std::vector<std::string> more_paths;
  std::vector<std::string> columns;
  std::vector<std::string> spans;
  std::string truck;
  std::string sheet;
  std::string pressure_unit;
  std::string time_unit;
  std::optional<double> rate_hz;
  std::string decimal_mark;
  std::string date_order;
  bool allow_implausible = false;
  bool quiet = false;

  /// Adds INPUT and the options.
  void AddTo(Command& command, bool required = true);
  /// Adds the options alone.
  void AddOptionsTo(Command& command);

  [[nodiscard]] std::vector<std::string> Paths() const;
  /// Both throw InputError.
  [[nodiscard]] CsvOptions ToOptions() const;
  [[nodiscard]] std::vector<Part> ToParts(bool rereadable = false) const;
};

/// A recording that shows its progress on standard error once reading has taken a while.
class Input final : public SampleReader {
 public:
  /// `profile` must outlive this. Throws InputError.
  Input(const InputArguments& arguments, const Profile& profile);
  ~Input() override;

  bool Next(Sample& sample) override;
  [[nodiscard]] double SampleRateHz() const override { return reader_->SampleRateHz(); }
  [[nodiscard]] std::vector<std::string> Notes() const override { return reader_->Notes(); }
  [[nodiscard]] can::FrameReader* Frames() override { return reader_->Frames(); }

  /// `call` runs whenever reading is about to wait for a live source.
  void BeforeWaiting(std::function<void()> call) { before_waiting_ = std::move(call); }

 private:
  void ShowProgress();
  void ClearProgress();

  std::string name_;
  std::shared_ptr<const ByteSource> source_;
  std::function<void()> before_waiting_;
  std::unique_ptr<SampleReader> reader_;
  std::uint64_t sample_count_ = 0;
  bool on_terminal_;
  bool progress_shown_ = false;
  std::chrono::steady_clock::time_point next_progress_;
};

/// A table of numbers for NumberColumns: a CSV file, or the one sheet of a workbook that has times. Throws
/// InputError.
[[nodiscard]] LineReader OpenTimedTable(const std::string& path);

/// Prints each on standard error, as "strutctl: note: ...".
void PrintNotes(const std::vector<std::string>& notes);

}  // namespace strutd::cli
