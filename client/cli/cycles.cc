#include "client/cli/common/command.h"
#include "client/cli/records/record_command.h"

namespace strutd::cli {
namespace {

void DefineCycles(Command& command) {
  DefineRecordCommand(command, RecordCommand::kCycles);
  command.Examples(
      "  strutctl cycles --vehicle truck-17 --last 10\n"
      "  strutctl cycles --since 2026-03-01T06:00+08:00 --until 2026-03-01T18:00+08:00 --format csv > "
      "shift.csv\n"
      "  strutctl cycles --profile haul4 drive.csv\n"
      "  strutctl cycles state/records.sqlite");
}

const Registration kCyclesCommand("cycles",
                                  "Print haul cycles and their payloads from daemons, a store or a recording",
                                  DefineCycles);

}  // namespace
}  // namespace strutd::cli
