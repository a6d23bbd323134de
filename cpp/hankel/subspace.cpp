#include "hankel/subspace.hpp"

#include <Eigen/Eigenvalues>

#include "hankel/operator.hpp"
#include "linalg/lanczos_svd.hpp"
#include "linalg/least_squares.hpp"
#include "polynomial/roots.hpp"
#include "support/precision.hpp"

namespace fastpade {
namespace {

template <class T>
using Columns = std::vector<Packed<T>>;

template <class T>
Matrix<T> least_squares(Columns<T> a, const Columns<T>& b) {
    Matrix<T> x(length(a), length(b));
    const PackedQr<T> qr(std::move(a));
    for (Index j = 0; j < length(b); ++j) x.col(j) = view(qr.solve(b[j]));
    return x;
}

// Solves upper * X = lower, where `upper` and `lower` are `basis` without its last and its
// first row.
template <class T>
Matrix<T> shift_matrix(const Dense<T>& basis, bool total) {
    const Index k = basis.cols;
    Columns<T> upper;
    Columns<T> lower;
    for (Index j = 0; j < k; ++j) {
        upper.push_back(pack(basis.column(j), basis.rows - 1));
        lower.push_back(pack(basis.column(j) + 1, basis.rows - 1));
    }
    // The basis is orthonormal, so upper^H upper = I - last last^H, and likewise for lower.
    const Column<T> first = view(basis).row(0).adjoint();
    const Column<T> last = view(basis).row(basis.rows - 1).adjoint();
    const T gap = T(1) - last.squaredNorm();
    // A square system has one solution, whatever the sense of the fit.
    if (basis.rows == k + 1 || (!total && gap < T(0.1))) return least_squares<T>(upper, lower);

    Matrix<T> cross(k, k);
    for (Index j = 0; j < k; ++j) {
        checkpoint();
        for (Index i = 0; i < k; ++i) cross(i, j) = dot(upper[i], lower[j]);
    }
    if (!total) {
        for (Index j = 0; j < k; ++j) cross.col(j) += last * (last.dot(cross.col(j)) / gap);
        return cross;
    }
    // [I; X^H] spans the k leading right singular vectors of [upper lower]. Their singular
    // values are near sqrt(2) and the others near 0, so the Gram matrix loses nothing.
    Matrix<T> gram = Matrix<T>::Identity(2 * k, 2 * k);
    for (Index j = 0; j < k; ++j) {
        gram.col(j).head(k) -= last * std::conj(last[j]);
        gram.col(k + j).tail(k) -= first * std::conj(first[j]);
    }
    gram.bottomLeftCorner(k, k) = cross.adjoint();
    const Eigen::SelfAdjointEigenSolver<Matrix<T>> eigen(gram);
    const Matrix<T> leading = eigen.eigenvectors().rightCols(k).adjoint();
    for (Index j = 0; j < k; ++j) {
        upper[j] = pack(leading.col(j).data(), k);
        lower[j] = pack(leading.col(k + j).data(), k);
    }
    return least_squares<T>(upper, lower);
}

}  // namespace

template <class T>
Subspace<T> signal_subspace(const Dense<T>& signals, Index size, Index rank, Index steps) {
    const FlushSubnormals flush;
    HankelOperator<T> hankel(signals.data.data(), signals.rows, size, signals.cols);
    LanczosSvd<T, HankelOperator<T>> lanczos(hankel, false);
    Subspace<T> result;
    if (steps > 0) {
        lanczos.exhaust(steps);
    } else {
        result.converged = lanczos.converge(rank, step_limit(rank));
    }
    const auto svd = lanczos.projected(false);
    result.values = svd.values;
    const auto vectors = lanczos.right_vectors(svd, std::min(rank, numerical_rank(svd.values)));
    result.basis = Dense<T>(size, length(vectors));
    for (Index j = 0; j < length(vectors); ++j) unpack(vectors[j], size, result.basis.column(j));
    for (auto& entry : result.basis.data) entry = std::conj(entry);
    return result;
}

template <class T>
Values<T> shift_poles(const Dense<T>& basis, bool total) {
    if (basis.cols == 0) return {};
    const Matrix<T> shift = shift_matrix(basis, total);
    const Eigen::ComplexSchur<Matrix<T>> schur(shift, false);
    if (schur.info() != Eigen::Success) {
        throw std::runtime_error("the eigenvalues of the shift matrix did not converge");
    }
    Values<T> poles(basis.cols);
    view(poles) = schur.matrixT().diagonal();
    if (is_real(basis.data)) pair_conjugates(poles);
    return poles;
}

template Subspace<Real> signal_subspace(const Dense<Real>&, Index, Index, Index);
template Values<Real> shift_poles(const Dense<Real>&, bool);

}  // namespace fastpade
