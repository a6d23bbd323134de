// A fixed pseudo-random sequence for start vectors, so that every run gives the same bits.
#pragma once

#include "support/types.hpp"

namespace fastpade {

class StartSequence {
   public:
    // In (0, 1), from the high bits of a 64-bit linear congruential generator.
    double uniform() {
        state_ = state_ * 6364136223846793005ULL + 1442695040888963407ULL;
        return (static_cast<double>(state_ >> 12) + 0.5) * 0x1p-52;
    }

    Complex<double> normal() {
        const double radius = std::sqrt(-std::log(uniform()));
        return std::polar(radius, 2 * kPi * uniform());
    }

   private:
    std::uint64_t state_ = 0x9e3779b97f4a7c15ULL;
};

}  // namespace fastpade
