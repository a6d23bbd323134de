// Long complex vectors as packs of consecutive elements, padded with zeros.
#pragma once

#include <cstdint>

#include "support/split_complex.hpp"

namespace fastpade {

template <class T = double>
Index pack_count(Index size) {
    return (size + kLanesOf<T> - 1) / kLanesOf<T>;
}

// Aligns within a plain allocation. The library's aligned one splits off and frees the ends of each
// block, which took a quarter of the time of a short fit.
template <class Item>
struct PackAllocator {
    using value_type = Item;
    static constexpr std::size_t kAlignment = std::max(alignof(Item), sizeof(void*));

    PackAllocator() = default;
    template <class Other>
    explicit PackAllocator(const PackAllocator<Other>& /*other*/) {}

    // The address of the block stands just before the items.
    static Item* allocate(std::size_t count) {
        char* block = static_cast<char*>(::operator new(count * sizeof(Item) + kAlignment));
        char* items = block + kAlignment - reinterpret_cast<std::uintptr_t>(block) % kAlignment;
        reinterpret_cast<char**>(items)[-1] = block;
        return reinterpret_cast<Item*>(items);
    }
    static void deallocate(Item* items, std::size_t /*count*/) {
        ::operator delete(reinterpret_cast<char**>(items)[-1]);
    }
    friend bool operator==(PackAllocator /*a*/, PackAllocator /*b*/) { return true; }
    friend bool operator!=(PackAllocator /*a*/, PackAllocator /*b*/) { return false; }
};

template <class V>
using Packs = std::vector<Split<V>, PackAllocator<Split<V>>>;

template <class T>
using Packed = Packs<Wide<T>>;

template <class T>
Pack<T> load_pack(const Complex<T>* x) {
    if constexpr (std::is_same_v<T, double>) {
        const auto [re, im] = load_parts(reinterpret_cast<const double*>(x), kLaneIndices);
        return {re, im};
    } else {
        Pack<T> value;
        for (int l = 0; l < kLanesOf<T>; ++l) value.set(l, x[l]);
        return value;
    }
}

template <class T>
Packed<T> pack(const Complex<T>* x, Index size) {
    Packed<T> packed(pack_count<T>(size));
    Index i = 0;
    for (; i + kLanesOf<T> <= size; i += kLanesOf<T>) packed[i / kLanesOf<T>] = load_pack(x + i);
    for (; i < size; ++i) packed[i / kLanesOf<T>].set(static_cast<int>(i % kLanesOf<T>), x[i]);
    return packed;
}

template <class V, class T>
void unpack(const Packs<V>& packed, Index size, Complex<T>* x) {
    Index i = 0;
    if constexpr (std::is_same_v<T, double>) {
        for (; i + kLanesOf<T> <= size; i += kLanesOf<T>) {
            const auto [re, im] = packed[i / kLanesOf<T>];
            store_parts(re, im, reinterpret_cast<double*>(x + i), kLaneIndices);
        }
    }
    for (; i < size; ++i) x[i] = packed[i / kLanesOf<T>].get(static_cast<int>(i % kLanesOf<T>));
}

// Zeroes what follows the first `size` elements in their last pack.
template <class V>
void clear_padding(Split<V>* packs, Index size) {
    using T = typename Lanes<V>::Scalar;
    for (Index i = size; i % kLanesOf<T> != 0; ++i) packs[i / kLanesOf<T>].set(i % kLanesOf<T>, {});
}

// x^H y
template <class V>
auto dot(const Split<V>* x, const Split<V>* y, Index size) {
    Split<V> even;
    Split<V> odd;
    for (Index i = 0; i + 1 < size; i += 2) {
        even = plus_conj_product(even, x[i], y[i]);
        odd = plus_conj_product(odd, x[i + 1], y[i + 1]);
    }
    if (size % 2 != 0) even = plus_conj_product(even, x[size - 1], y[size - 1]);
    return (even + odd).sum();
}

template <class V>
auto dot(const Packs<V>& x, const Packs<V>& y) {
    return dot(x.data(), y.data(), length(x));
}

template <class V>
auto energy(const Packs<V>& x) {
    V re{};
    V im{};
    for (const auto& element : x) {
        re = fused(element.re, element.re, re);
        im = fused(element.im, element.im, im);
    }
    return lane_sum(re + im);
}

template <class V>
void scale(Packs<V>& x, typename Lanes<V>::Scalar factor) {
    const V wide = splat<V>(factor);
    for (auto& element : x) element = element * wide;
}

// y -= factor * x
template <class V, class T>
void subtract(Packs<V>& y, const Complex<T>& factor, const Packs<V>& x) {
    const auto wide = Split<V>::fill(factor);
    const Index size = length(y);
    for (Index i = 0; i < size; ++i) y[i] = minus_product(y[i], wide, x[i]);
}

// y -= factor * x, then next^H y: in one pass, so that the arithmetic hides the loading of `next`.
template <class T>
Complex<T> subtract_then_dot(Packed<T>& y, const Complex<T>& factor, const Packed<T>& x,
                             const Packed<T>& next) {
    const auto wide = Pack<T>::fill(factor);
    Pack<T>* out = y.data();
    const Pack<T>* in = x.data();
    const Pack<T>* along = next.data();
    Pack<T> by_re;  // the sums with each part of `next`
    Pack<T> by_im;
#pragma GCC unroll 2
    for (Index i = 0, size = length(y); i < size; ++i) {
        const Pack<T> value = minus_product(out[i], wide, in[i]);
        out[i] = value;
        by_re = plus_scaled(by_re, value, along[i].re);
        by_im = plus_scaled(by_im, value, along[i].im);
    }
    return Pack<T>{by_re.re + by_im.im, by_re.im - by_im.re}.sum();
}

// One pass of Gram-Schmidt. The modified form reads x half as often, and the classical one has
// loops for threads to share.
template <class T>
void remove_parts(const std::vector<Packed<T>>& basis, Packed<T>& x, Complex<T>* parts) {
    const Index count = length(basis);
    if constexpr (kIsMultiple<T>) {
        Packed<T> along(count);
        for_each_index<T>(count, 4 * length(x),
                          [&](Index j) { along[j] = Pack<T>::fill(dot(basis[j], x)); });
        for_each_index<T>(length(x), 4 * count, [&](Index i) {
            for (Index j = 0; j < count; ++j) x[i] = minus_product(x[i], along[j], basis[j][i]);
        });
        for (Index j = 0; parts != nullptr && j < count; ++j) parts[j] += along[j].get(0);
    } else {
        Complex<T> part = basis.empty() ? Complex<T>() : dot(basis[0], x);
        for (Index j = 0; j < count; ++j) {
            if (parts != nullptr) parts[j] += part;
            part = subtract_then_dot(x, part, basis[j], basis[std::min(j + 1, count - 1)]);
        }
    }
}

// Removes from x its parts along an orthonormal basis, adds them to `parts` if that is given,
// and returns the norm of what is left. A pass that cancels much is repeated.
template <class T>
T orthogonalise(const std::vector<Packed<T>>& basis, Packed<T>& x, Complex<T>* parts = nullptr) {
    T left = energy(x);
    for (int pass = 0; pass < 3; ++pass) {
        remove_parts(basis, x, parts);
        const T before = left;
        left = energy(x);
        if (left >= before * 0.25) break;
    }
    return sqrt(left);
}

}  // namespace fastpade
