// Signals to envelopes, and those to the integer grid: asvd_gpu/dsp/envelope.py and asvd_gpu/graph/grid.py.

#include "threads.cuh"
#include "clip.cuh"

// At an excerpt's ends even a constant signal rings.
constexpr int RINGING_BOXES = 3;
// Over so many boxes soxr's FFT spreads its rounding noise.
constexpr int NOISE_BOXES = 10;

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

// A warp takes each clip. One whose envelope stays under `audible` is irregular, and so is one that may hold a long
// pause: `pause_boxes` of its boxes are under the share `quiet` of its peak.
extern "C" __global__ void to_grid(const Clip* clips, const double* envelope, double audible, double quiet,
                                   int pause_boxes, double* peaks, long long* heights, int* is_irregular) {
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
        heights[box] = rint(ldexp(envelope[box], grid_bits - 1 - exponent));
        quiet_boxes += envelope[box] < quiet * peak;
    }
    const bool may_pause = sum_of_lanes(quiet_boxes) >= pause_boxes;
    if (lane_number() == 0) peaks[job_number()] = peak, is_irregular[job_number()] |= !has_sound || may_pause;
}

// How far each box may lie from the CPU's: a share of the source's level nearby.
extern "C" __global__ void bound_errors(const Clip* clips, const float* powers, double share, double* errors) {
    const Clip clip = clips[job_number()];
    const int box = item_number();
    if (box >= clip.boxes) return;
    double total = 0;
    for (int near = max(box - NOISE_BOXES, 0); near <= box + NOISE_BOXES && near < clip.boxes; ++near)
        total += powers[clip.first_box + near];
    errors[clip.first_box + box] = share * sqrt(total / (2 * NOISE_BOXES + 1));
}

// Finds the last box that has an edge, or lacks one, by less than the errors. A thread looks left from each.
extern "C" __global__ void find_near_ties(const Clip* clips, const double* envelope, const double* errors,
                                          const double* peaks, int* doubtful_ends) {
    const Clip clip = clips[job_number()];
    const int box = item_number();
    if (box < 2 || box >= clip.boxes) return;
    envelope += clip.first_box, errors += clip.first_box;
    const double highest_rise = 1.001 * peaks[job_number()] - envelope[box];
    // The horizon's slope lies between these.
    double low = envelope[box - 1] - envelope[box] - errors[box - 1] - errors[box];
    double high = envelope[box - 1] - envelope[box] + errors[box - 1] + errors[box];
    for (int run = 2; run <= box && highest_rise > low * run; ++run) {
        const double rise = envelope[box - run] - envelope[box], error = errors[box - run] + errors[box];
        if (rise + error <= low * run) continue;
        if (rise - error <= high * run) {
            atomicMax(&doubtful_ends[job_number()], box + 1);
            return;
        }
        low = (rise - error) / run, high = (rise + error) / run;
    }
}

// Any box before a near tie may be part of it.
extern "C" __global__ void mark_up_to(const Clip* clips, const int* doubtful_ends, unsigned char* is_doubtful) {
    if (item_number() < doubtful_ends[job_number()]) is_doubtful[clips[job_number()].first_box + item_number()] = true;
}
