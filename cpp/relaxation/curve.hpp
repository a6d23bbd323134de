// One curve, in the few directions that decays span, and the ways to invert it.
#pragma once

#include <optional>

#include "linalg/real.hpp"

namespace fastpade::relaxation {

// The curve is decays * masses + constant * offset, and noise.
struct Curve {
    const RealTable& decays;
    const RealVector& constant;
    RealVector values;
    double beyond;  // the energy in all other directions
    Index samples;
};

struct Inversion {
    RealVector masses;
    double offset;
    double misfit;  // within the directions
};

// The masses of least misfit, which are a few spikes.
Inversion unregularised(const Curve& curve);

// The masses of least slope whose misfit is at most `allowed`, given the unregularised ones
// (Tikhonov's method, with the discrepancy principle).
Inversion regularised(const Curve& curve, const Inversion& spikes, double allowed);

// The fewest log-normal pools of one width that fit about as well as the spikes, if any do.
std::optional<Inversion> fewest_pools(const Curve& curve, const Inversion& spikes, double variance);

// The mean place and the mass of each run of points that have mass.
std::vector<std::pair<double, double>> runs_of(const RealVector& masses);

}  // namespace fastpade::relaxation
