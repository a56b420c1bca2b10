// PTX's types, and those of its instructions that are more than one operator of C++.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <utility>

using u8 = uint8_t;
using u16 = uint16_t;
using u32 = uint32_t;
using u64 = uint64_t;
using u128 = unsigned __int128;
using s8 = int8_t;
using s16 = int16_t;
using s32 = int32_t;
using s64 = int64_t;
using s128 = __int128;

#define INLINE [[gnu::always_inline]] static inline

INLINE float as_float(u32 bits) { return __builtin_bit_cast(float, bits); }
INLINE double as_double(u64 bits) { return __builtin_bit_cast(double, bits); }
INLINE u32 bits_of(float value) { return __builtin_bit_cast(u32, value); }
INLINE u64 bits_of(double value) { return __builtin_bit_cast(u64, value); }

// CuPy always compiles with subnormal floats flushed to zero.
INLINE u32 flushed(u32 bits) { return bits & 0x7f800000 ? bits : bits & 0x80000000; }

template <class T>
INLINE T shift_left(T value, u32 distance) {
    return distance < 8 * sizeof(T) ? (u64)value << distance : 0;
}

template <class T>
INLINE T shift_right(T value, u32 distance) {
    return distance < 8 * sizeof(T) ? value >> distance : -(value < 0);
}

template <class T>
static T saturated(double value) {
    using Range = std::numeric_limits<T>;
    return std::isnan(value) ? 0 : value >= Range::max() ? Range::max() : value <= Range::min() ? Range::min() : T(value);
}

static inline float fma_rounded_down(float a, float b, float c) {
    const long double exact = (long double)a * b + c;
    const float nearest = exact;
    return nearest > exact ? std::nextafter(nearest, -INFINITY) : nearest;
}

static inline u32 permute_bytes(u32 low, u32 high, u32 selectors) {
    u32 result = 0;
    for (int byte = 0; byte < 4; ++byte, selectors >>= 4) {
        const u8 chosen = ((u64)high << 32 | low) >> 8 * (selectors & 7);
        result |= u32(selectors & 8 ? u8((s8)chosen >> 7) : chosen) << 8 * byte;
    }
    return result;
}
