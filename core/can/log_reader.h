#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/can/frame.h"
#include "core/model/profile.h"
#include "core/signals/sample_reader.h"

namespace strutd::can {

enum class LogFormat { kCandump, kAsc };

/// Tells a CAN log by its first few kilobytes, in UTF-8. The last line may be cut short.
[[nodiscard]] std::optional<LogFormat> DetectLogFormat(std::string_view head);

/// Gives the next line in UTF-8, without its ending and valid until the next call. False at the end.
using LineSource = std::function<bool(std::string_view& line)>;

/// The frames of a log in any format.
class FrameLog : public FrameReader {
 public:
  /// What the user should hear of the frames read so far: lines skipped, assumptions made.
  virtual void AddNotes(std::vector<std::string>& /*notes*/) const {}
};

/// The frames of a text log, from its first line.
[[nodiscard]] std::unique_ptr<FrameLog> ReadLogLines(LogFormat format, LineSource lines);

/// Reads frames through the DBC and signals of `profile.can`. `name` is the log's name in messages. Throws
/// InputError, also if the profile has no [can] table or, with `check_plausibility`, if the first pressures
/// do not suit it.
[[nodiscard]] std::unique_ptr<SampleReader> OpenFrameLog(std::unique_ptr<FrameLog> log,
                                                         const std::string& name, const Profile& profile,
                                                         bool check_plausibility);

/// OpenFrameLog() of ReadLogLines().
[[nodiscard]] std::unique_ptr<SampleReader> OpenLog(LogFormat format, LineSource lines,
                                                    const std::string& name, const Profile& profile,
                                                    bool check_plausibility);

}  // namespace strutd::can
