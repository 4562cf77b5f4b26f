#include "core/formats/recording.h"

#include "core/formats/csv_recording.h"

namespace strutd {

std::unique_ptr<SampleReader> OpenRecording(LineReader lines, const Profile& profile,
                                            const CsvOptions& options) {
  return OpenCsvRecording(std::move(lines), profile, options);
}

}  // namespace strutd
