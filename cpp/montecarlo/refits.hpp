// Fits of noisy copies of a signal, under the noise model and the constraints of its own fit.
#pragma once

#include "select/select.hpp"

namespace fastpade {

class Refits {
   public:
    // `problem` has one signal, of the copies' length, and a known colour. The published methods
    // start from cold, on a Hankel matrix of so many `rows` or, for 0, of their own choice. The
    // likelihood method descends from `start`, which holds poles and then weights. Its last `weak`
    // lines are so weak that a peak of the noise could outdo them: they are also sought from cold,
    // and the better fit wins.
    Refits(Problem problem, Method method, Index rows, Values<double> start, Index weak);

    // Fits `count` signals. Each one's row of `lines` is like `start`, or stays NaN.
    void run(const Complex<double>* samples, Index count, Complex<double>* lines) const noexcept;

   private:
    [[nodiscard]] Index order() const { return length(start_) / 2; }
    [[nodiscard]] bool has_counts() const { return problem_.count_unit > 0; }
    [[nodiscard]] bool has_lanes() const;
    [[nodiscard]] bool is_plain() const;
    [[nodiscard]] SignalGroup weighted(const Values<double>& x, const Values<double>& means) const;
    [[nodiscard]] Lines<double> descended(const SignalGroup& noisy, const Values<double>& poles,
                                          Index steps) const;
    [[nodiscard]] Lines<double> refitted(const Values<double>& x,
                                         const Values<double>& poles) const;
    [[nodiscard]] Lines<double> cold_start(const SignalGroup& left) const;
    [[nodiscard]] Lines<double> with_cold_restart(const Values<double>& x,
                                                  const Lines<double>& found) const;
    void complete(const Complex<double>* samples, Complex<double>* lines) const;

    Problem problem_;
    Method method_;
    Index rows_;
    Values<double> start_;
    Index weak_;
    Whitening whitening_;
};

// The same, for the compiled replicate loops, which call it by address.
void replicate_fits(const Refits* refits, const Complex<double>* samples, Index count,
                    Complex<double>* lines) noexcept;

}  // namespace fastpade
