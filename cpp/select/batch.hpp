// The fits of many signals, or of many sets, of one shape and in noise of one kind.
#pragma once

#include "noise/screens.hpp"
#include "select/select.hpp"

namespace fastpade {

// A selection, with what is needed to check it and to give its errors.
struct Screened {
    Selection selection;
    Repeats repeats;          // these two for one signal only
    double energy_ratio = 0;  // the largest
    // The likeliest lines near those of a published method; otherwise the same lines.
    Values<double> optimal_poles{};
    Values<double> optimal_weights{};
};

// The other arguments replace those of `problem`, for each of the signals or sets that follow each
// other in `samples`. There may be no `levels`.
std::vector<Screened> select_batch(Problem problem, const Request& request,
                                   const Complex<double>* samples,
                                   const std::vector<double>& floors,
                                   const std::vector<double>& levels, double min_varying);

// The lines of plain least squares nearest to `poles`, to about a tenth of their errors.
Lines<double> nearest_optimum(const Problem& problem, const Values<double>& poles);

}  // namespace fastpade
