#include "server/outputs/page/playback.h"

#include "core/formats/recording.h"
#include "core/pipeline/thinning.h"
#include "server/outputs/page/trail.h"

namespace strutd::server {
namespace {

struct PlaybackSink final : PipelineSink {
  void OnEstimate(const Estimate& estimate) override {
    thinner.Push(estimate, [this](const Estimate& frame) { playback.frames.push_back(frame); });
  }
  void OnEvent(const Event& event) override { playback.events.push_back(event); }

  Thinner thinner{Trail::kRateHz};
  Playback playback;
};

}  // namespace

Playback PlayBack(std::string csv, const std::shared_ptr<const Profile>& profile, PipelineOptions options) {
  CsvOptions format;
  // The daemon took these readings, however odd they were.
  format.check_plausibility = false;
  const auto samples = OpenRecording(LineReader(BytesOf(std::move(csv)), "the incident"), *profile, format);
  options.sample_rate_hz = samples->SampleRateHz();
  Pipeline pipeline(profile, options);
  PlaybackSink sink;
  for (Sample sample; samples->Next(sample);) pipeline.Push(sample, sink);
  // The truck drove on after the recording, so nothing that was under way ends here.
  pipeline.Suspend(sink);
  sink.thinner.Flush([&](const Estimate& frame) { sink.playback.frames.push_back(frame); });
  return std::move(sink.playback);
}

}  // namespace strutd::server
