// A source file that includes this is compiled twice: for double and for double-double.
#pragma once

#include "support/double_double.hpp"

namespace fastpade {

#ifdef FASTPADE_DOUBLE_DOUBLE
using Real = DoubleDouble;
#else
using Real = double;
#endif

}  // namespace fastpade
