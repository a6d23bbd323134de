// An orthonormal basis V for the singular vectors of a tile, and the small pencil that has the
// singular values of (A - z B) V. Those are never below the true ones (after Sirkovic).
#pragma once

#include "tiles/staircase.hpp"

namespace fastpade {

// A vector for the basis to hold.
struct Candidate {
    const Vector* vector = nullptr;
    double allowance = 0;  // for the norm of A - z B times the part that is left out
};

class ReducedBasis {
   public:
    // For the points within `radius` of `centre`, where A - z B has a norm of at most `norm`.
    ReducedBasis(const TileProblem& problem, Complex<double> centre, double radius, double norm)
        : problem_(problem), centre_(centre), radius_(radius), norm_(norm) {}

    // Adds what is needed of the candidates. Returns false if that would pass `most` vectors.
    [[nodiscard]] bool extend(const std::vector<Candidate>& candidates, Index most);

    [[nodiscard]] Index size() const { return length(vectors_); }
    [[nodiscard]] Staircase pencil() const { return {a_, b_, heights_}; }
    // V^H v
    [[nodiscard]] Vector coordinates(const Vector& v) const;
    // The images of the parts of these vectors that are outside the basis, after those in `given`:
    // all in the rows of the small pencil.
    [[nodiscard]] Images sketches(Images given, Vectors outside) const;

   private:
    void factorise_images();
    template <int Count>
    void reflect(Index row, Vector* images) const;
    Vector finish_image(Vector image);

    const TileProblem& problem_;
    Complex<double> centre_;
    double radius_;
    double norm_;
    double gain_ = 0;  // the most that A - z B stretches one of the vectors
    Vectors vectors_;
    // The QR factorisation of [B v_1, A v_1, B v_2, ...]: a reflection for each row of R, and its
    // columns. It lags behind while the basis grows.
    Vectors mirrors_;
    Vectors a_;
    Vectors b_;
    std::vector<Index> heights_;
};

}  // namespace fastpade
