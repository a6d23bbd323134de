// Storage for packs of long numbers, their loads and stores, and what needs their leading digits.
#pragma once

#include <cmath>

#include "long/sum.hpp"
#include "support/control.hpp"
#include "support/split_complex.hpp"

namespace fastpade::lanes {

class Packs {
   public:
    Packs(Index count, int parts, int limbs)
        : planes_(count * (1 + Index{parts} * limbs)), parts_(parts), limbs_(limbs) {}

    Pack operator[](Index index) {
        return {planes_.data() + index * (1 + Index{parts_} * limbs_), parts_, limbs_};
    }

   private:
    std::vector<Signed> planes_;
    int parts_;
    int limbs_;
};

inline Index packs_for(Index numbers) { return (numbers + kWidth - 1) / kWidth; }

using Places = std::array<Limb*, kWidth>;

// Those of the entries from number `first` on, row after row. Spare lanes repeat the last.
inline Places places_from(const Numbers& x, Index first) {
    Places places{};
    Index i = first / x.cols;
    Index j = first % x.cols;
    for (int l = 0; l < kWidth; ++l) {
        places[l] = x.at(i, j);
        if (first + l + 1 >= x.size() || ++j < x.cols) continue;
        j = 0;
        ++i;
    }
    return places;
}

inline Numbers row_of(Numbers x, Index i) {
    x.data = x.at(i, 0);
    x.rows = 1;
    return x;
}

// Fills `out` with plane(offset) for each limb of x. It cuts limbs off, or adds zeros.
template <class Plane>
[[gnu::always_inline]] inline void fill(const Pack& out, const Numbers& x, Plane plane) {
    out.exponent() = plane(0);
    for (int part = 0; part < out.parts; ++part) {
        const int count = part < x.parts ? std::min(x.limbs, out.limbs) : 0;
        const Index first = part * x.part_stride + 1;
        Signed* limbs = out.part(part);
        for (int k = 0; k < out.limbs; ++k) limbs[k] = k < count ? plane(first + k) : Signed{};
    }
}

// Entry (i, j) in every lane.
inline void broadcast(const Pack& out, const Numbers& x, Index i, Index j) {
    const Limb* place = x.at(i, j);
    fill(out, x, [place](Index offset) { return Signed{} + place[offset]; });
}

inline void load(const Pack& out, const Numbers& x, Index first) {
    const Places places = places_from(x, first);
    if (places[0] == places[kWidth - 1] && (x.col_stride == 0 || x.cols == 1))
        return broadcast(out, x, first / x.cols, 0);
    fill(out, x, [&places](Index offset) {
        Signed plane;
#pragma GCC unroll 8
        for (int l = 0; l < kWidth; ++l) plane[l] = places[l][offset];
        return plane;
    });
}

// `out` has the parts and the limbs of x.
inline void store(const Pack& x, const Numbers& out, Index first) {
    const Places places = places_from(out, first);
    for (Index l = 0; l < std::min<Index>(kWidth, out.size() - first); ++l) {
        for (int part = 0; part < x.parts; ++part) {
            Limb* limbs = places[l] + part * out.part_stride;
            const Signed* planes = x.part(part);
            limbs[0] = x.exponent()[l];
            for (int k = 0; k < x.limbs; ++k) limbs[k + 1] = planes[k][l];
        }
    }
}

// Sets the lanes of `mask` to 2^power.
inline void set_power(const Pack& x, Limb power, Mask mask = ~Mask{}) {
    for (Index k = 1; k < x.plane_count(); ++k) x.planes[k] &= ~mask;
    x.part(0)[0] |= mask & (Limb{1} << (kLimbBits - 2));
    x.exponent() = select(mask, Signed{} + power + 2, x.exponent());
}

inline void exchange(Mask mask, const Pack& a, const Pack& b) {
    for (Index k = 0; k < a.plane_count(); ++k) {
        const Signed difference = (a.planes[k] ^ b.planes[k]) & mask;
        a.planes[k] ^= difference;
        b.planes[k] ^= difference;
    }
}

// x over 2 to its exponent, as doubles.
inline Split<Vec> mantissa(const Pack& x) {
    const auto leading = [](const Signed* limbs) {
        return __builtin_convertvector(limbs[0], Vec) * 0x1p-52 +
               __builtin_convertvector(limbs[1], Vec) * 0x1p-104;
    };
    return {leading(x.part(0)), x.parts > 1 ? leading(x.part(1)) : Vec{}};
}

// Newton's iteration r += r (1 - x r), each step in as few limbs as it needs.
class Inverter {
   public:
    Inverter(int parts, int limbs) : sum_(limbs), work_(2, parts, limbs) { set_power(work_[0], 0); }

    // `out` is not x, and no lane of x is zero.
    void invert(const Pack& out, const Pack& x) {
        const Pack one = work_[0];
        const Pack error = work_[1];
        const Split<Vec> start = inverse(mantissa(x));
        for (Index k = 1; k < out.plane_count(); ++k) out.planes[k] = Signed{};
        out.exponent() = 4 - x.exponent();
        out.part(0)[0] = __builtin_convertvector(start.re * 0x1p48, Signed);
        if (out.parts > 1) out.part(1)[0] = __builtin_convertvector(start.im * 0x1p48, Signed);
        for (int bits = 45; bits < kLimbBits * out.limbs; bits = 2 * bits - 1) {
            const int limbs = std::min((2 * bits + 20) / kLimbBits + 1, out.limbs);
            sum_.start(larger(one.exponent(), x.exponent() + out.exponent()), out.parts, limbs);
            sum_.add(one);
            sum_.add_product(x, out, Sign::kMinus);
            sum_.finish(error);
            sum_.start(out.exponent(), out.parts, limbs);
            sum_.add(out);
            sum_.add_product(out, error);
            sum_.finish(out);
        }
    }

   private:
    Sum sum_;
    Packs work_;
};

// Runs make_worker()(index) for each index below `count`, where one takes `products` of long
// numbers. Each thread has a worker of its own, and little work gets one thread.
template <class MakeWorker>
void share_packs(Index count, Index products, int limbs, Index threads, MakeWorker make_worker) {
    constexpr Index kWorthAThread = 100000;  // products of limbs: some times a thread's start
    const Index each = products * limbs * limbs + 1;
    WorkQueue queue(count);
    run_threads(std::clamp<Index>(count * each / kWorthAThread, 1, threads), [&] {
        auto worker = make_worker();
        for (Index index = 0, since = 0; queue.take(index); since += each) {
            if (since > kWorthAThread) {
                checkpoint();
                since = 0;
            }
            worker(index);
        }
    });
}

}  // namespace fastpade::lanes
