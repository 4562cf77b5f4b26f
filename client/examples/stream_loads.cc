// Sends five seconds of a parked truck's strut pressures to strutd, and prints its wheel loads.
//
//   stream_loads 127.0.0.1:50051
#include <array>
#include <chrono>
#include <cstdio>
#include <exception>

#include "client/estimate_stream.h"

namespace {

class LoadPrinter final : public strutd::client::Listener {
 public:
  void OnEstimates(const strutd::client::Rows& rows) override {
    for (const strutd::Estimate& estimate : rows.estimates) {
      for (std::size_t wheel = 0; wheel < estimate.wheel_count; ++wheel) {
        std::printf("%s %.0f N  ", rows.vehicle.wheel_names[wheel].c_str(), estimate.load_n[wheel]);
      }
      std::printf("LTR %+.3f  flags %u\n", estimate.ltr, estimate.flags);
    }
  }

  void OnFault(const strutd::client::Fault& fault) override {
    std::fprintf(stderr, "%s: %s\n", fault.vehicle_id.c_str(), fault.message.c_str());
  }
};

bool StreamLoads(const char* server) {
  LoadPrinter printer;
  strutd::client::EstimateStream stream({.server = server}, printer);
  stream.AddVehicle("example", {.profile = "haul4", .sample_rate_hz = 100, .output = {.rate_hz = 1}});

  const std::array<float, 4> pressure_pa = {4.3e6, 4.3e6, 2.6e6, 2.6e6};  // 1L, 1R, 2L, 2R
  std::chrono::nanoseconds time = std::chrono::system_clock::now().time_since_epoch();
  for (int count = 0; count < 500; ++count, time += std::chrono::milliseconds(10)) {
    stream.Push("example", {.time_ns = time.count(), .pressure_pa = pressure_pa});
  }
  return stream.Finish(/*timeout_s=*/60) && stream.Counters().refused_samples == 0;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return StreamLoads(argc > 1 ? argv[1] : strutd::client::kDefaultServer) ? 0 : 1;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
