#include "hankel/values.hpp"

#include "hankel/vandermonde.hpp"
#include "linalg/cholesky.hpp"

namespace fastpade {

Values<Multiple> fraction_sums(const Values<Multiple>& poles, const Values<Multiple>& weights,
                               const Values<Multiple>& points) {
    Values<Multiple> values(points.size());
    for_each_index<Multiple>(length(points), 20 * length(poles), [&](Index i) {
        for (Index k = 0; k < length(poles); ++k) values[i] += weights[k] / (points[i] - poles[k]);
        values[i] *= points[i];
    });
    return values;
}

Values<Multiple> line_sums(const Values<Multiple>& poles, const Values<Multiple>& weights,
                           Index size) {
    Values<Multiple> values(size);
    Values<Multiple> terms = weights;
    for (auto& value : values) {
        for (Index k = 0; k < length(poles); ++k) {
            value += terms[k];
            terms[k] *= poles[k];
        }
    }
    return values;
}

Dense<Multiple> covariance_factor(const Values<Multiple>& poles, Index size) {
    const Index count = length(poles);
    const auto moment = Vandermonde<Multiple>(poles, size).moments<3>();
    Matrix<Multiple> gram(2 * count, 2 * count);
    for (Index j = 0; j < 2 * count; ++j) {
        for (Index i = j; i < 2 * count; ++i) {
            gram(i, j) = moment[i / count + j / count](i % count, j % count);
        }
    }
    const Cholesky<Multiple> cholesky(std::move(gram));
    if (!cholesky.definite()) return {};
    Dense<Multiple> factor(2 * count, 2 * count);
    for_each_index<Multiple>(2 * count, 8 * count * count, [&](Index j) {
        const Column<Multiple> unit = Column<Multiple>::Unit(2 * count, j);
        view(factor).col(j) = Column<Multiple>(cholesky.lower().adjoint().solve(unit));
    });
    return factor;
}

}  // namespace fastpade
