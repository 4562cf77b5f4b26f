#pragma once

/// @deprecated Include the header below.
#include "core/text/text.h"
