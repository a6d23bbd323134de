// The complex QZ iteration of Moler and Stewart, with single shifts.
#pragma once

#include "support/types.hpp"

namespace fastpade {

// A pencil A - z B, as Q (S - z T) Z^H.
struct Pencil {
    Dense<double> s;
    Dense<double> t;  // Empty stands for the identity.
    Dense<double> q;  // Q and Z are empty unless they are wanted.
    Dense<double> z;
};

// Makes a Hessenberg-triangular pencil triangular. With `whole` false, only the diagonals are
// right. Throws std::runtime_error if the iteration does not converge.
void qz_iterate(Pencil& pencil, bool whole);

}  // namespace fastpade
