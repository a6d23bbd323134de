// A tall pencil in which no column ends above the one before it. A reduced basis gives one, with
// two rows more in each column at most.
#pragma once

#include "tiles/problem.hpp"

namespace fastpade {

class Staircase final : public TileProblem {
   public:
    // Column j of `a` and of `b` has zeros from row heights[j] on, and heights[j] > j.
    Staircase(Vectors a, Vectors b, const std::vector<Index>& heights);

    // For a basis of this size.
    static Costs usual_costs(double size);

    [[nodiscard]] Sweep<double> sweep(const Values<double>& points,
                                      const SweepOptions& options) const override;
    [[nodiscard]] std::vector<Snapshot> snapshots(const Values<double>& points,
                                                  const SnapshotOptions& options) const override;
    [[nodiscard]] Images multiply(const Vectors& v) const override;
    [[nodiscard]] Vectors solved_noise(Complex<double> z) const override;

    // (a_factor A + b_factor B)^H w
    [[nodiscard]] Vector adjoint_product(const Vector& w, Complex<double> a_factor,
                                         Complex<double> b_factor) const;

    [[nodiscard]] const std::vector<Index>& heights() const { return heights_; }
    // Of A and B in turn, column after column.
    [[nodiscard]] const Values<double>& entries() const { return entries_; }

   private:
    Vectors a_;
    Vectors b_;
    std::vector<Index> heights_;
    Values<double> entries_;
};

}  // namespace fastpade
