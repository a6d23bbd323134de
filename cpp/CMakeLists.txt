include(cmake/flags.cmake)
include(cmake/instruction_sets.cmake)
include(cmake/units.cmake)

# A unit is a group of files that are compiled as one, so that Eigen is parsed and instantiated once
# for them all; their private names must differ. A unit of the core is compiled for each
# instruction set.
set(hankel_any_precision
    hankel/estimate.cpp hankel/prediction.cpp hankel/project.cpp hankel/refine.cpp
    hankel/subspace.cpp hankel/approximant.cpp linalg/qz.cpp
    polynomial/conjugates.cpp polynomial/roots.cpp)
set(sweeps_any_precision pseudospectra/general.cpp pseudospectra/secular.cpp)

add_core_unit(hankel FLAGS -O3 -ffp-contract=fast
    SOURCES ${hankel_any_precision} hankel/pencil.cpp
            noise/autoregression.cpp noise/gram.cpp noise/line_errors.cpp
            noise/matched_filter.cpp noise/screens.cpp noise/weighted.cpp noise/whitening.cpp
            noise/columns.cpp noise/basis_descent.cpp
            montecarlo/density.cpp montecarlo/replicates.cpp)

add_core_unit(double_double FLAGS -DFASTPADE_DOUBLE_DOUBLE
    SOURCES ${hankel_any_precision} ${sweeps_any_precision} hankel/newton.cpp)

# A point must give the same bits in every lane, so the compiler may not choose what to fuse.
add_core_unit(sweeps FLAGS -O3
    SOURCES linalg/eigenvectors.cpp polynomial/band_roots.cpp
            ${sweeps_any_precision} pseudospectra/banded.cpp pseudospectra/sparse.cpp
            pseudospectra/direct_sum.cpp pseudospectra/triangular.cpp
            pseudospectra/transfer.cpp pseudospectra/matrix_function.cpp
            pseudospectra/lane_lu.cpp
            tiles/basis.cpp tiles/evaluation.cpp tiles/lattice.cpp tiles/probes.cpp
            tiles/problem.cpp tiles/snapshots.cpp tiles/staircase.cpp tiles/tiles.cpp
            hankel/cauchy.cpp)

add_core_unit(select FLAGS -O3 -ffp-contract=fast
    SOURCES select/basis_peaks.cpp select/curved_line.cpp select/aliases.cpp
            select/colour.cpp select/evidence.cpp select/given_order.cpp select/model.cpp
            select/moves.cpp select/peaks.cpp select/published.cpp select/search.cpp
            select/select.cpp select/significance.cpp select/starts.cpp select/batch.cpp
            select/shared.cpp montecarlo/refits.cpp)

# GCC 12 takes the undefined vectors in its own intrinsics for uninitialised ones.
add_core_unit(resonance FLAGS -ffp-contract=fast $<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized>
    SOURCES peaks/covariance.cpp peaks/descent.cpp peaks/diagnostics.cpp peaks/outcome.cpp
            peaks/posterior.cpp peaks/search.cpp peaks/shapes.cpp peaks/water.cpp
            relaxation/nnls.cpp relaxation/pools.cpp relaxation/relaxation.cpp)

# GCC would turn loops over a few limbs into calls of memset and memcpy.
add_core_unit(long FLAGS $<$<CXX_COMPILER_ID:GNU>:-fno-tree-loop-distribute-patterns>
    SOURCES long/sum.cpp long/arrays.cpp long/shifted.cpp polynomial/secular_roots.cpp)

# The bindings include no Eigen, so one copy serves every instruction set.
add_unit(bindings FLAGS -O1
    SOURCES bindings/hankel.cpp bindings/module.cpp bindings/montecarlo.cpp
            bindings/noise.cpp bindings/pseudospectra.cpp bindings/select.cpp
            bindings/long_numbers.cpp bindings/resonance.cpp support/control.cpp)

# Eigen code built with different flags must never meet in one binary.
foreach(set IN LISTS instruction_sets)
  add_module(_core fastpade/_native/${set} bindings ${units_${set}})
endforeach()

# Multiple is a scalar, so its kernels are a module of their own, compiled once.
# Only the arithmetic is hot: the rest is a series of calls to it.
add_unit(multiple FLAGS -O1 -DFASTPADE_MULTIPLE
    SOURCES ${hankel_any_precision} ${sweeps_any_precision} hankel/newton.cpp hankel/lift.cpp
            hankel/recurrence.cpp hankel/values.cpp linalg/hessenberg.cpp
            pseudospectra/hessenberg.cpp)
add_unit(multiple_bindings FLAGS -O1 -DFASTPADE_MULTIPLE SOURCES bindings/multiple.cpp)
add_unit(multiple_arithmetic FLAGS -fno-tree-vectorize
    SOURCES support/multiple.cpp support/multiple_complex.cpp support/team.cpp support/control.cpp)
add_module(_multiple fastpade/_native multiple multiple_bindings multiple_arithmetic)
