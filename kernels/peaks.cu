// The scans for peaks, which array code cannot do: asvd_gpu/dsp/peaks.py and asvd_gpu/dsp/partials.py.
//
// A thread takes each curve. The arrays have the shape (points, curves), so that a warp reads neighbouring cells.

#include "threads.cuh"

constexpr float SEMITONE = 1.0594631f, LOG2_E = 1.44269504f;

// Calls `take` with the position and the height of each peak that reaches `floor` and is parted from others by `dip`.
template <class Take>
__device__ inline void scan_peaks(const float* curve, int points, int stride, float floor, float dip, bool interior,
                                  Take take) {
    // An open end counts as a valley without bottom, unless peaks must lie inside.
    bool is_rising = !interior;
    float value = curve[0], extreme = value;
    int summit = 0;
    for (int point = 1; point < points; ++point) {
        value = curve[point * stride];
        const float change = is_rising ? value - extreme : extreme - value;
        const bool turns = change < 0 && -change >= dip;
        if (turns && is_rising && extreme >= floor) take(summit, extreme);
        if (turns || change > 0) extreme = value, summit = point;
        is_rising ^= turns;
    }
    if (is_rising && !interior && extreme >= floor && (summit > 0 || value < extreme)) take(summit, extreme);
}

// The mask starts as zeros.
extern "C" __global__ void mask_above(const float* curves, int points, int count, const float* floors, const float* dips,
                                      int interior, bool* mask) {
    const int curve = item_number();
    if (curve >= count) return;
    scan_peaks(curves + curve, points, count, floors[curve], dips[curve], interior,
               [&](int point, float) { mask[point * count + curve] = true; });
}

// `positions` and `heights` are working memory for the most peaks that a spectrum can have.
extern "C" __global__ void roughness_and_irregularity(const float* spectra, int bins, int frames, const float* contrasts,
                                                      double bin_width, float* positions, float* heights, float* results) {
    const int frame = item_number();
    if (frame >= frames) return;
    positions += frame, heights += frame;
    int end = 0;
    scan_peaks(spectra + frame, bins, frames, contrasts[frame], contrasts[frame], false, [&](int bin, float height) {
        positions[end] = bin, heights[end] = height;
        end += frames;
    });

    const float hertz = bin_width;
    float roughness = 0, steps = 0, squares = 0, previous = 0;
    for (int low = 0; low < end; low += frames) {
        const float position = positions[low], height = heights[low];
        // Plomp and Levelt's curve after Sethares (1998), up to where it falls below a millionth.
        const float scale = 0.24f * hertz / (0.0207f * hertz * position + 18.96f);
        float total = 0;
        bool is_masked = false;  // Within a semitone, the stronger peak masks the weaker.
        for (int high = low + frames; high < end && (positions[high] - position) * scale < 4; high += frames) {
            const float exponent = -LOG2_E * (positions[high] - position) * scale;
            total += heights[high] * (exp2f(3.51f * exponent) - exp2f(5.75f * exponent));
            is_masked |= positions[high] < position * SEMITONE && heights[high] > height;
        }
        for (int below = low - frames; below >= 0 && position < positions[below] * SEMITONE; below -= frames)
            is_masked |= heights[below] >= height;
        roughness += height * total;
        if (is_masked) continue;
        if (squares > 0) steps += (height - previous) * (height - previous);
        squares += height * height;
        previous = height;
    }
    results[frame] = roughness, results[frames + frame] = steps / squares;
}
