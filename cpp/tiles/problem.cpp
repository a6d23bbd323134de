#include "tiles/problem.hpp"

#include "support/control.hpp"

namespace fastpade {
namespace {

Vectors padded(Vectors vectors, Index rows) {
    for (Vector& v : vectors) v.resize(pack_count(rows));
    return vectors;
}

}  // namespace

Sweep<double> point_sweep(const TileProblem& problem, const Values<double>& points,
                          const SweepOptions& options) {
    return problem.sweep(points, options);
}

Vectors trimmed_columns(const Dense<double>& a) {
    Vectors columns;
    for (Index j = 0; j < a.cols; ++j) {
        Index height = a.rows;
        while (height > 0 && a(height - 1, j) == 0.0) --height;
        columns.push_back(pack(a.column(j), height));
    }
    return columns;
}

Vectors products(const Vectors& columns, const Vectors& vectors, Index rows) {
    if (columns.empty()) return padded(vectors, rows);
    Vectors images(vectors.size(), Vector(pack_count(rows)));
    for (Index j = 0; j < length(columns); ++j) {
        if (j % 256 == 0) checkpoint();
        const Pack<double>* column = columns[j].data();
        for (Index k = 0; k < length(vectors); ++k) {
            const auto factor = Pack<double>::fill(entry(vectors[k], j));
            Pack<double>* sum = images[k].data();
#pragma GCC unroll 2
            for (Index i = 0, size = length(columns[j]); i < size; ++i) {
                sum[i] = plus_product(sum[i], factor, column[i]);
            }
        }
    }
    return images;
}

Vectors products(const SparseRows& matrix, const Vectors& vectors, Index rows) {
    Vectors images;
    Values<double> image(rows);
    for (const Vector& v : vectors) {
        Values<double> x(length(v) * kWidth);
        unpack(v, length(x), x.data());
        for (Index i = 0; i < rows; ++i) {
            Complex<double> sum;
            for (Index at = matrix.starts[i]; at < matrix.starts[i + 1]; ++at) {
                sum += matrix.values[at] * x[matrix.columns[at]];
            }
            image[i] = sum;
        }
        images.push_back(pack(image.data(), rows));
    }
    return images;
}

}  // namespace fastpade
