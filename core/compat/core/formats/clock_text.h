#pragma once

/// @deprecated Include the header below.
#include "core/text/clock_text.h"
