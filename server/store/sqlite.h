#pragma once

#include "core/sql/database.h"

namespace strutd::server {
namespace sqlite = sql;
}  // namespace strutd::server
