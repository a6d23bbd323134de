// The kernels of the compiled replicate loops never throw. They mark a failed replicate by NaN.
#pragma once

#include <exception>
#include <limits>

#include "support/types.hpp"

namespace fastpade {

inline constexpr Complex<double> kFailed(std::numeric_limits<double>::quiet_NaN(),
                                         std::numeric_limits<double>::quiet_NaN());

// Runs `work`. If it fails, what it has not yet written stays NaN.
template <class Work>
void attempt(Work work) noexcept {
    try {
        work();
    } catch (const std::exception&) {
        return;
    }
}

}  // namespace fastpade
