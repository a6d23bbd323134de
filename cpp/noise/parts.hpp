// A complex sequence as two real arrays, from which a pack can start at any sample.
#pragma once

#include "support/split_complex.hpp"

namespace fastpade {

// Zeros at first. A filter may read up to `margin` samples, and a pack, beyond either end.
class Parts {
   public:
    Parts(Index size, Index margin)
        : re_(margin), im_(size + 3 * margin + kWidth), parts_(2 * (im_ - margin)) {}

    [[nodiscard]] Complex<double> get(Index n) const { return {parts_[re_ + n], parts_[im_ + n]}; }
    void set(Index n, Complex<double> z) {
        parts_[re_ + n] = z.real();
        parts_[im_ + n] = z.imag();
    }

    [[nodiscard]] Pack<double> pack_at(Index n) const {
        return {load(&parts_[re_ + n]), load(&parts_[im_ + n])};
    }
    void set_pack(Index n, Pack<double> pack) {
        store(pack.re, &parts_[re_ + n]);
        store(pack.im, &parts_[im_ + n]);
    }

   private:
    // Where the first sample's parts are.
    Index re_;
    Index im_;
    std::vector<double> parts_;
};

}  // namespace fastpade
