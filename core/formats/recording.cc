#include "core/formats/recording.h"

#include "core/formats/content.h"

namespace strutd {

std::unique_ptr<SampleReader> OpenRecording(LineReader lines, const Profile& profile,
                                            const CsvOptions& options) {
  CsvInputs inputs(profile, options);
  return OpenSamples(OpenContent(std::move(lines), inputs, profile, options), inputs, profile, options);
}

}  // namespace strutd
