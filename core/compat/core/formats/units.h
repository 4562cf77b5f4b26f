#pragma once

/// @deprecated Include the header below.
#include "core/signals/units.h"
