// Signals to envelopes, and those to the integer grid: asvd_gpu/dsp/envelope.py and asvd_gpu/graph/grid.py.

#include "threads.cuh"
#include "clip.cuh"

constexpr int BOX = 110;
// At an excerpt's ends even a constant signal rings.
constexpr int RINGING_BOXES = 3;

extern "C" __global__ void box_deviations(const Clip* clips, const float* signal, double* envelope) {
    const Clip clip = clips[job_number()];
    if (item_number() >= clip.boxes) return;
    const float* samples = signal + clip.first_sample + item_number() * BOX;
    double total = 0, squares = 0;
    for (int sample = 0; sample < BOX; ++sample) {
        const double value = (double)samples[sample] - samples[0];
        total += value;
        squares = fma(value, value, squares);
    }
    envelope[clip.first_box + item_number()] = sqrt(max(squares - total * total / BOX, 0.0) / (BOX - 1));
}

// A warp takes each clip, and sets the boxes under the share `floor_share` of its peak to 0. A clip whose envelope
// stays under `audible` is irregular, and so is one that may hold a long pause: `pause_boxes` of its boxes are under the
// share `quiet` of its peak.
extern "C" __global__ void to_grid(const Clip* clips, double* envelope, double floor_share, double audible, double quiet,
                                   int pause_boxes, long long* heights, int* is_irregular) {
    const Clip clip = clips[job_number()];
    envelope += clip.first_box, heights += clip.first_box;
    double peak = 0;
    bool has_sound = false;
    for (int box = lane_number(); box < clip.boxes; box += WARP) {
        peak = max(peak, envelope[box]);
        has_sound |= box >= RINGING_BOXES && box < clip.boxes - RINGING_BOXES && envelope[box] > audible;
    }
    peak = highest_of_lanes(peak), has_sound = in_any_lane(has_sound);
    int exponent, grid_bits = 63;
    frexp(peak, &exponent);
    for (long long rest = clip.boxes; rest; rest /= 2) --grid_bits;
    int quiet_boxes = 0;
    for (int box = lane_number(); box < clip.boxes; box += WARP) {
        if (envelope[box] < floor_share * peak) envelope[box] = 0;
        heights[box] = rint(ldexp(envelope[box], grid_bits - 1 - exponent));
        quiet_boxes += envelope[box] < quiet * peak;
    }
    const bool may_pause = sum_of_lanes(quiet_boxes) >= pause_boxes;
    if (lane_number() == 0) is_irregular[job_number()] |= !has_sound || may_pause;
}
