#include "hankel/prediction.hpp"

#include "hankel/operator.hpp"
#include "linalg/lanczos_svd.hpp"
#include "polynomial/roots.hpp"
#include "support/precision.hpp"

namespace fastpade {
namespace {

template <class T>
Index kept_rank(const std::vector<T>& values, Index rows, Index cols,
                const Truncation<T>& truncation) {
    Index rank = numerical_rank(values);
    // Williamson and Thacker, Appendix B: drop the smallest values until they add up to the
    // noise. Beside k signal values, noise puts (rows - k) (cols - k) noise^2 in their squares.
    // Few of the terms of that sum are independent, so it is allowed four of its deviations.
    const double slack = 1 + 4 * std::sqrt(4.0 / 3 / static_cast<double>(rows + cols));
    Size<T> dropped = 0;
    for (Index k = rank - 1; k >= 0 && truncation.noise > 0; --k) {
        dropped += static_cast<Size<T>>(values[k] * values[k]);
        const auto freedom = static_cast<double>((rows - k) * (cols - k));
        if (dropped <= slack * freedom * truncation.noise * truncation.noise) rank = k;
    }
    while (rank > 0 && values[rank - 1] <= values[0] * truncation.rcond) --rank;
    return truncation.rank > 0 ? std::min(rank, truncation.rank) : rank;
}

// Solves the prediction equations, and fills `vectors` with the right singular vectors kept.
template <class T>
Prediction<T> solve(const Values<T>& x, Index degree, bool backward,
                    const Truncation<T>& truncation, std::vector<Packed<double>>* vectors) {
    const FlushSubnormals flush;
    HankelOperator<T> hankel(x.data() + (backward ? 1 : 0), length(x) - 1, degree);
    LanczosSvd<T, HankelOperator<T>> lanczos(hankel, true);
    Prediction<T> result;
    if (truncation.rank > 0 && truncation.noise == 0) {
        result.converged = lanczos.converge(truncation.rank, step_limit<T>(truncation.rank));
    } else {
        lanczos.exhaust(degree);
    }
    const auto svd = lanczos.projected(true);
    result.rank = kept_rank(svd.values, hankel.rows(), degree, truncation);
    Packed<T> target = pack(x.data() + (backward ? 0 : degree), hankel.rows());
    scale(target, T(-1));
    result.polynomial.assign(degree + 1, T(1));
    unpack(lanczos.solve(svd, result.rank, target), degree,
           result.polynomial.data() + (backward ? 1 : 0));
    if (vectors != nullptr) *vectors = lanczos.rough_right_vectors(svd, result.rank);
    return result;
}

// The share of the vector conj(pole)^n that lies in the span of `vectors`.
double share_in_span(Complex<double> pole, Index size, const std::vector<Packed<double>>& vectors) {
    const bool outside = squared(pole) > 1;
    const Complex<double> ratio = std::conj(outside ? 1.0 / pole : pole);
    Values<double> powers(size);
    Complex<double> power = 1;
    for (Index n = 0; n < size; ++n, power *= ratio) powers[outside ? size - 1 - n : n] = power;
    const Packed<double> packed = pack(powers.data(), size);
    double inside = 0;
    for (const auto& vector : vectors) inside += squared(dot(vector, packed));
    return inside / energy(packed);
}

}  // namespace

template <class T>
Prediction<T> predict(const Values<T>& x, Index degree, bool backward,
                      const Truncation<T>& truncation) {
    return solve<T>(x, degree, backward, truncation, nullptr);
}

template <class T>
Roots<T> prediction_poles(const Values<T>& x, Index degree, bool backward, Index rank) {
    std::vector<Packed<double>> span;
    const Prediction<T> prediction = solve(x, degree, backward, {rank, 0, 0}, &span);
    const Roots<T> roots = polynomial_roots(prediction.polynomial);

    // A genuine root's powers lie in the signal subspace; a Froissart doublet's do not.
    // Double precision is enough to tell them apart.
    const FlushSubnormals flush;
    const bool real = is_real(x);
    std::vector<std::pair<double, Index>> ranked;
    for (Index j = 0; j < length(roots.values); ++j) {
        if (real && roots.values[j].imag() < T(0)) continue;
        ranked.emplace_back(-share_in_span(rounded(roots.values[j]), degree, span), j);
    }
    std::sort(ranked.begin(), ranked.end());
    Values<T> poles;
    for (const auto& [share, j] : ranked) {
        const bool paired = real && roots.values[j].imag() > T(0);
        if (length(poles) + (paired ? 2 : 1) > prediction.rank) continue;
        poles.push_back(roots.values[j]);
        if (paired) poles.push_back(std::conj(roots.values[j]));
    }
    return {std::move(poles), prediction.converged && roots.converged};
}

template Prediction<Real> predict(const Values<Real>&, Index, bool, const Truncation<Real>&);
template Roots<Real> prediction_poles(const Values<Real>&, Index, bool, Index);

}  // namespace fastpade
