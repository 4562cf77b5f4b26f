// usage: offline RECORDING. Prints the load of wheel 1L of a haul4 truck for each sample.
#include <cstdio>

#include "core/formats/recording.h"
#include "core/model/profile_reader.h"
#include "core/pipeline/pipeline.h"

struct Printer : strutd::PipelineSink {
  void OnEstimate(const strutd::Estimate& estimate) override { std::printf("%.1f\n", estimate.load_n[0]); }
};

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  const auto profile = strutd::LoadProfile("haul4");
  const auto recording = strutd::OpenRecording(strutd::LineReader::Open(argv[1]), *profile);
  strutd::PipelineOptions options;
  options.sample_rate_hz = recording->SampleRateHz();
  strutd::Pipeline pipeline(profile, options);
  Printer printer;
  for (strutd::Sample sample; recording->Next(sample);) pipeline.Push(sample, printer);
  pipeline.Flush(printer);
}
