#pragma once

/// @deprecated Include the header below.
#include "core/text/toml_table.h"
