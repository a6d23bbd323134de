#include "hankel/subspace.hpp"

#include "hankel/operator.hpp"
#include "hankel/shifted_basis.hpp"
#include "linalg/lanczos_svd.hpp"
#include "linalg/qz.hpp"
#include "linalg/reflections.hpp"
#include "polynomial/roots.hpp"
#include "support/precision.hpp"

namespace fastpade {
namespace {

template <class T>
Values<T> eigenvalues(const Matrix<T>& a) {
    Pencil<T> pencil{{a.rows(), a.rows()}, {}, {}, {}};
    view(pencil.s) = hessenberg<T>(a);
    qz_iterate(pencil, false);
    Values<T> values(a.rows());
    view(values) = view(pencil.s).diagonal();
    return values;
}

}  // namespace

template <class T>
class Subspace<T>::State {
   public:
    State(const Dense<T>& signals, Index size)
        : hankel(signals.data.data(), signals.rows, size, signals.cols), lanczos(hankel, false) {}

    // The Ritz vectors of the steps so far. Lowers `rank` to the number above the rounding level.
    ShiftedBasis<T>& basis(Index& rank) {
        if (!svd_ || length(svd_->values) != lanczos.steps()) {
            svd_ = std::make_unique<BidiagonalSvd<T>>(lanczos.projected(false));
            basis_ = std::make_unique<ShiftedBasis<T>>(hankel.cols());
        }
        rank = std::min(rank, numerical_rank(svd_->values));
        if (rank > basis_->size()) {
            for (Packed<T>& x : lanczos.right_vectors(*svd_, basis_->size(), rank)) {
                for (Pack<T>& part : x) part.im = -part.im;
                basis_->add(std::move(x));
            }
        }
        return *basis_;
    }

    HankelOperator<T> hankel;
    LanczosSvd<T, HankelOperator<T>> lanczos;

   private:
    std::unique_ptr<BidiagonalSvd<T>> svd_;
    std::unique_ptr<ShiftedBasis<T>> basis_;
};

template <class T>
Subspace<T>::Subspace(const Dense<T>& signals, Index size) {
    const FlushSubnormals flush;
    state_ = std::make_unique<State>(signals, size);
    state_->lanczos.exhaust(1);
}

template <class T>
Subspace<T>::~Subspace() = default;

template <class T>
bool Subspace<T>::converge(Index rank) {
    const FlushSubnormals flush;
    return state_->lanczos.converge(rank, step_limit<T>(rank));
}

template <class T>
void Subspace<T>::advance(Index steps) {
    const FlushSubnormals flush;
    state_->lanczos.exhaust(steps);
}

template <class T>
Index Subspace<T>::steps() const {
    return state_->lanczos.steps();
}

template <class T>
std::vector<T> Subspace<T>::values() const {
    const FlushSubnormals flush;
    return state_->lanczos.values();
}

template <class T>
Dense<T> Subspace<T>::basis(Index rank) {
    const FlushSubnormals flush;
    const ShiftedBasis<T>& basis = state_->basis(rank);
    Dense<T> dense(state_->hankel.cols(), rank);
    for (Index j = 0; j < rank; ++j) unpack(basis.column(j), dense.rows, dense.column(j));
    return dense;
}

template <class T>
Values<T> Subspace<T>::poles(Index rank, bool total) {
    const FlushSubnormals flush;
    if (rank == 0) return {};
    rank = std::min(rank, state_->hankel.cols() - 1);
    ShiftedBasis<T>& basis = state_->basis(rank);
    if (rank == 0) return {};
    Values<T> poles = eigenvalues<T>(basis.shift_matrix(rank, total));
    if (state_->hankel.is_real()) pair_conjugates(poles);
    return poles;
}

template class Subspace<Real>;

}  // namespace fastpade
