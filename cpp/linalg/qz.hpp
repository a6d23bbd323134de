// The complex QZ algorithm of Moler and Stewart: its reductions, and its iteration with single
// shifts.
#pragma once

#include "support/types.hpp"

namespace fastpade {

// A pencil A - z B, as Q (S - z T) Z^H.
template <class T>
struct Pencil {
    Dense<T> s;
    Dense<T> t;  // Empty stands for the identity.
    Dense<T> q;  // Q and Z are empty unless they are wanted.
    Dense<T> z;
};

// Makes a Hessenberg-triangular pencil triangular. With `whole` false, only the diagonals are
// right. Throws std::runtime_error if the iteration does not converge.
template <class T>
void qz_iterate(Pencil<T>& pencil, bool whole);

// Makes T triangular, by rotations of rows that S and Q share.
template <class T>
void triangularise(Pencil<T>& pencil);

// Makes any square pencil Hessenberg-triangular, by rotations. Q and Z are left alone.
template <class T>
void to_hessenberg(Pencil<T>& pencil);

}  // namespace fastpade
