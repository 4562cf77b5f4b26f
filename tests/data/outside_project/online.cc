// usage: online RECORDING HOST:PORT. Prints what offline.cc does, by way of a daemon.
#include <cstdio>

#include "client/estimate_stream.h"
#include "core/formats/recording.h"
#include "core/model/profile_reader.h"

struct Printer : strutd::client::Listener {
  void OnEstimates(const strutd::client::Rows& rows) override {
    for (const strutd::Estimate& estimate : rows.estimates) std::printf("%.1f\n", estimate.load_n[0]);
  }
};

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  const auto profile = strutd::LoadProfile("haul4");
  const auto recording = strutd::OpenRecording(strutd::LineReader::Open(argv[1]), *profile);
  Printer printer;
  strutd::client::EstimateStream stream({.server = argv[2]}, printer);
  stream.AddVehicle("outside", {.profile = "haul4", .sample_rate_hz = recording->SampleRateHz()});
  for (strutd::Sample sample; recording->Next(sample);) stream.Push("outside", sample);
  stream.EndRecording("outside");
  return stream.Finish() ? 0 : 1;
}
