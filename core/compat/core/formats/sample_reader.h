#pragma once

/// @deprecated Include the header below.
#include "core/signals/sample_reader.h"
