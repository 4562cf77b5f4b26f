#pragma once

/// @deprecated Include the header below.
#include "core/text/byte_source.h"
