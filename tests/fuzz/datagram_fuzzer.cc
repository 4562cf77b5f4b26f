#include <array>
#include <utility>

#include "core/can/receiver.h"
#include "core/can/sample_encoder.h"
#include "tests/fuzz/harness.h"

namespace {

using namespace strutd;
using namespace strutd::can;

/// Reads its input as a script for one gateway link. Some steps deliver bytes of the input as they are; the
/// others play a truck and disturb it, which gets past the decoder to the ordering, assembly and clocks.
class Script {
 public:
  Script(Datagram input, WireFormat format, const std::shared_ptr<const Binding>& binding)
      : input_(input),
        format_(format),
        binding_(*binding),
        writer_(format),
        receiver_(format, binding, kMinSampleRateHz, Byte() * 0.005, counters_) {}

  void Run() {
    while (!input_.empty()) Step();
    receiver_.Flush(frames_, samples_);
    CheckSamples();
    fuzz::Require(receiver_.DeadlineNs() == kNoDeadline, "nothing waits after a flush");
  }

 private:
  std::uint8_t Byte() {
    const Datagram taken = Take(1);
    return taken.empty() ? 0 : taken[0];
  }

  Datagram Take(std::size_t count) {
    count = std::min(count, input_.size());
    return std::exchange(input_, input_.subspan(count)).first(count);
  }

  void Step() {
    switch (Byte() % 10) {
      case 0:
        return Deliver(Take(Byte()));
      case 1:
        return Deliver(recent_[Byte() % recent_.size()]);
      case 2:
        Compose();
        return;
      case 3: {
        std::vector<std::uint8_t>& datagram = Compose();
        for (int changes = Byte() % 4; changes >= 0 && !datagram.empty(); --changes) {
          const std::size_t at = Byte() % datagram.size();
          datagram[at] = Byte();
        }
        return Deliver(datagram);
      }
      case 4:
        now_ns_ += std::int64_t{1} << Byte() % 48;
        receiver_.Expire(now_ns_, frames_, samples_);
        fuzz::Require(receiver_.DeadlineNs() > now_ns_, "no deadline stays overdue");
        return CheckSamples();
      case 5:
        stamp_ns_ = std::int64_t{1} << Byte() % 62;
        return;
      case 6:
        number_ += Byte();
        return;
      default:
        return Deliver(Compose());
    }
  }

  std::vector<std::uint8_t>& Compose() {
    constexpr std::int64_t kPeriodNs = 100'000'000;
    const std::array<float, 4> pressures_pa = {1e6F, 2e6F, 3e6F, static_cast<float>(number_)};
    const int choice = Byte();
    frames_.clear();
    for (int count = choice % 16; count >= 0; --count) {
      now_ns_ += kPeriodNs;
      EncodeSample(binding_, {stamp_ns_ += kPeriodNs, pressures_pa, 20}, number_++, frames_);
    }
    for (std::size_t i = 0; i < frames_.size(); ++i) {
      const bool left_out = (choice >> (4 + i % 3) & 1) != 0 && i > 0;
      if (!left_out) writer_.Add(frames_[i]);
    }
    const Datagram datagram = writer_.Finish();
    std::vector<std::uint8_t>& kept = recent_[composed_++ % recent_.size()];
    kept.assign(datagram.begin(), datagram.end());
    return kept;
  }

  void Deliver(Datagram datagram) {
    // In a buffer of its exact size, so that a read past the end is caught.
    const std::vector<std::uint8_t> bytes(datagram.begin(), datagram.end());
    const auto header = DecodeDatagram(format_, bytes, frames_);
    if (!header) return;
    receiver_.Receive(bytes, *header, frames_, now_ns_, samples_);
    CheckSamples();
  }

  void CheckSamples() {
    for (const Sample& sample : samples_.Take()) {
      fuzz::Require(sample.time_ns > std::exchange(previous_ns_, sample.time_ns), "times rise");
    }
    samples_.Clear();
  }

  Datagram input_;
  WireFormat format_;
  const Binding& binding_;
  Counters counters_;
  DatagramWriter writer_;
  Receiver receiver_;
  std::vector<Frame> frames_;
  SampleList samples_;
  std::array<std::vector<std::uint8_t>, 4> recent_;
  std::size_t composed_ = 0;
  std::uint64_t number_ = 0;
  std::int64_t now_ns_ = 0;
  std::int64_t stamp_ns_ = 0;
  std::int64_t previous_ns_ = kNoTime;
};

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const std::array kBindings = {LoadBinding(fuzz::ExampleProfile(true)),
                                       LoadBinding(fuzz::ExampleProfile(false))};
  if (size == 0) return 0;
  Script({data + 1, size - 1}, static_cast<WireFormat>(data[0] % 4), kBindings[data[0] / 4 % 2]).Run();
  return 0;
}
