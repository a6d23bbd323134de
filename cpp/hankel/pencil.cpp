#include "hankel/pencil.hpp"

#include <Eigen/LU>
#include <Eigen/QR>

#include "support/control.hpp"
#include "support/matrix.hpp"
#include "support/packed.hpp"

namespace fastpade {
namespace {

// x[n : 2 n] - U0 c, summed in double-double.
Values<double> exact_residual(const Values<double>& x, const Values<double>& c) {
    using Long = Complex<DoubleDouble>;
    const Index n = length(c);
    const Values<DoubleDouble> samples(x.begin(), x.end());
    Packed<DoubleDouble> sum = pack(samples.data() + n, n);
    for (Index j = 0; j < n; ++j) {
        subtract(sum, Long(c[j].real(), c[j].imag()), pack(samples.data() + j, n));
    }
    Values<double> residual(n);
    for (Index i = 0; i < n; ++i) residual[i] = rounded(sum[i / kWidth].get(i % kWidth));
    return residual;
}

}  // namespace

Pencil hankel_qz(const Values<double>& x, QzParts parts) {
    // U0 and U1 share all but one column. So one QR of the n x (n + 1) Hankel matrix makes U0
    // triangular and U1 Hessenberg (Barone, section 4).
    const Index n = length(x) / 2;
    const Eigen::HouseholderQR<Matrix<double>> qr(hankel_matrix(x.data(), n, n + 1));
    const Matrix<double> r = qr.matrixQR().triangularView<Eigen::Upper>();
    Pencil pencil{{n, n}, {n, n}, {}, {}};
    view(pencil.s) = r.rightCols(n);
    view(pencil.t) = r.leftCols(n);
    if (parts == QzParts::kAll) {
        pencil.q = pencil.z = Dense<double>(n, n);
        view(pencil.q) = Matrix<double>(qr.householderQ());
        view(pencil.z).setIdentity();
    }
    qz_iterate(pencil, parts != QzParts::kDiagonals);
    return pencil;
}

Companion companion_column(const Values<double>& x, bool refined) {
    const Index n = length(x) / 2;
    const Eigen::PartialPivLU<Matrix<double>> lu(hankel_matrix(x.data(), n, n));
    Companion result{Values<double>(n)};
    view(result.column) = lu.solve(view(x).segment(n, n));
    if (!view(result.column).allFinite() || (lu.matrixLU().diagonal().array() == 0.0).any()) {
        return result;
    }
    result.rcond = lu.rcond();
    double previous = view(result.column).norm();
    for (int pass = 0; refined && pass < 12; ++pass) {
        checkpoint();
        const Values<double> residual = exact_residual(x, result.column);
        const Column<double> step = lu.solve(view(residual));
        if (!(step.norm() < previous / 2)) break;
        view(result.column) += step;
        previous = step.norm();
        if (previous < kEpsilon<double> * view(result.column).norm()) break;
    }
    return result;
}

}  // namespace fastpade
