#pragma once

/// @deprecated Include the header below.
#include "core/text/line_reader.h"
