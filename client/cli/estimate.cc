#include <memory>
#include <string>

#include "client/cli/common/command.h"
#include "client/cli/common/input.h"
#include "client/cli/common/output.h"
#include "client/cli/common/pipeline_arguments.h"
#include "core/formats/estimate_csv.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"

namespace strutd::cli {
namespace {

struct EstimateArguments {
  PipelineArguments pipeline;
  InputArguments input;
};

class EstimatePrinter final : public PipelineSink {
 public:
  explicit EstimatePrinter(const Profile& profile) : csv_(profile.WheelNames()) { csv_.AppendHeader(text_); }

  void OnEstimate(const Estimate& estimate) override {
    csv_.AppendRow(estimate, text_);
    if (text_.size() >= kBufferBytes) Flush();
  }

  void Flush() {
    WriteStandardOutput(text_);
    text_.clear();
  }

 private:
  static constexpr std::size_t kBufferBytes = 256 << 10;

  EstimateCsv csv_;
  std::string text_;
};

int RunEstimate(const EstimateArguments& arguments) {
  const auto profile = LoadProfile(arguments.pipeline.profile);
  Input input(arguments.input, *profile);
  Pipeline pipeline(profile, arguments.pipeline.ToOptions(input.SampleRateHz()));
  EstimatePrinter printer(*profile);
  input.BeforeWaiting([&printer] { printer.Flush(); });
  const auto finish = [&] {
    pipeline.Flush(printer);
    printer.Flush();
    PrintNotes(input.Notes());
    PrintNotes(TimelineNotes(pipeline.Counters()));
  };
  try {
    for (Sample sample; input.Next(sample);) pipeline.Push(sample, printer);
  } catch (const InputError&) {
    // The rows before a bad line are still good.
    if (pipeline.Counters().accepted > 0) finish();
    throw;
  }
  finish();
  return 0;
}

void DefineEstimate(Command& command) {
  auto arguments = std::make_shared<EstimateArguments>();
  arguments->pipeline.AddTo(command);
  arguments->input.AddTo(command);
  command.Examples(
      "  strutctl estimate --profile haul4 drive.csv > loads.csv\n"
      "  strutctl estimate --profile haul4 --unit bar --column 1L=P1 --column 1R=P2 \\\n"
      "      --column 2L=P3 --column 2R=P4 logger.txt\n"
      "  strutctl estimate --profile truck.toml LOG/00000017/\n"
      "  candump -L can0 | strutctl estimate --profile truck.toml -");
  command.OnRun([arguments] { return RunEstimate(*arguments); });
}

const Registration kEstimateCommand("estimate", "Print wheel loads and LTR for a recording as CSV, offline",
                                    DefineEstimate);

}  // namespace
}  // namespace strutd::cli
