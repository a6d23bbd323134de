// The part of finding roots to any precision that doubles can do.
#pragma once

#include "long/kernels.hpp"

namespace fastpade {

// Numbers in double precision but of any size.
struct Scaled {
    Values<double> mantissas;
    std::vector<lanes::Limb> exponents;
};

// A root lies at its node, plus its offset, and less its Weierstrass correction where `corrected`.
struct SecularSteps {
    Scaled offsets;
    std::vector<std::uint8_t> corrected;
};

// The roots of 1 + sum(w[k] / (z - node[moving[k]])). With the Weierstrass corrections w, those
// are the roots of the polynomial, if the other nodes are roots already.
SecularSteps secular_steps(const lanes::Differences& apart, const std::vector<Index>& moving,
                           const Scaled& w);

// For each disc around the nodes, the first disc of its connected group. Radii are logarithms to
// the base 2.
std::vector<Index> disc_groups(const lanes::Differences& apart, const std::vector<double>& radii);

}  // namespace fastpade
