#include "client/cli/common/command.h"
#include "client/cli/records/record_command.h"

namespace strutd::cli {
namespace {

void DefineEvents(Command& command) {
  DefineRecordCommand(command, RecordCommand::kEvents);
  command.Examples(
      "  strutctl events --last 20 --follow\n"
      "  strutctl events --server pit1:50051 --server pit2:50051 --min-severity warning --since 12h\n"
      "  strutctl events --format json --cursor-file events.cursor >> events.jsonl\n"
      "  strutctl events --profile haul4 drive.csv\n"
      "  strutctl events state/records.sqlite");
}

const Registration kEventsCommand(
    "events", "Print warnings, faults and other events from daemons, a store or a recording", DefineEvents);

}  // namespace
}  // namespace strutd::cli
