// Visibility graphs of a batch of series, laid end to end as integers on the CPU's grid.
//
// A warp owns one point and looks leftwards, 32 points at a time: a point is visible if its slope
// is strictly steeper than that of every nearer point. It stops where not even the series' highest
// point could be seen. One pass counts; after a prefix sum a second pass writes, so the edges come
// out by later point, nearest first, exactly as on the CPU.

#include "threads.cuh"

// Its nodes end before `end`.
struct Series {
    long long end, top, is_horizontal;
};

struct Slope {
    long long rise;
    int run;
};

// Less steep than any real slope.
__device__ inline Slope no_slope() { return {-1, 0}; }

// How steeply a point rises from the one that looks. A horizontal line of sight ignores the distance, and any point
// that is as high as the one that looks hides all behind it.
__device__ inline Slope slope_to(long long rise, int run, bool is_horizontal) {
    if (is_horizontal) return {rise < 0 ? rise : 0, 1};
    return {rise, run};
}

// The grid leaves room for these products, so the comparison is exact.
__device__ inline bool steeper(Slope a, Slope b) { return a.rise * b.run > b.rise * a.run; }

__device__ inline Slope from_lane(Slope slope, int lane) {
    return {__shfl_sync(ALL_LANES, slope.rise, lane), __shfl_sync(ALL_LANES, slope.run, lane)};
}

// The steepest slope among this lane and the lanes before it.
__device__ inline Slope steepest_so_far(Slope slope, int lane) {
    for (int step = 1; step < WARP; step *= 2) {
        const Slope nearer = from_lane(slope, lane >= step ? lane - step : lane);
        if (steeper(nearer, slope)) slope = nearer;
    }
    return slope;
}

__device__ inline int series_of_node(const Series* series, int count, int node) {
    int low = 0, high = count - 1;
    while (low < high) {
        const int middle = (low + high) / 2;
        if (series[middle].end > node) high = middle;
        else low = middle + 1;
    }
    return low;
}

template <bool WRITE>
__device__ void look_left(const long long* heights, const Series* series, int count, int* counts,
                          const long long* offsets, int* earlier, int* later) {
    const int node = item_number() / WARP, lane = lane_number();
    if (node >= series[count - 1].end) return;
    const int own = series_of_node(series, count, node), begin = own ? series[own - 1].end : 0;
    const long long height = heights[node], highest_rise = series[own].top - height;
    const bool is_horizontal = series[own].is_horizontal;
    const long long offset = WRITE ? offsets[node] : 0;

    Slope horizon = no_slope();
    int found = 0;
    for (int nearest = node - 1; nearest >= begin; nearest -= WARP) {
        if (!steeper(slope_to(highest_rise, node - nearest, is_horizontal), horizon)) break;
        const int other = nearest - lane;
        Slope slope = no_slope();
        if (other >= begin) slope = slope_to(heights[other] - height, node - other, is_horizontal);
        const bool above_horizon = steeper(slope, horizon);
        if (!in_any_lane(above_horizon)) continue;

        const Slope steepest = steepest_so_far(slope, lane);
        const Slope nearer = from_lane(steepest, lane ? lane - 1 : 0);
        const bool visible = above_horizon && (lane == 0 || steeper(slope, nearer));
        const long long edge = offset + line_up(visible, found);
        if (WRITE && visible) {
            earlier[edge] = other;
            later[edge] = node;
        }
        horizon = from_lane(steepest, WARP - 1);
    }
    if (!WRITE && lane == 0) counts[node] = found;
}

extern "C" __global__ void count_edges(const long long* heights, const Series* series, int count, int* counts) {
    look_left<false>(heights, series, count, counts, nullptr, nullptr, nullptr);
}

extern "C" __global__ void write_edges(const long long* heights, const Series* series, int count,
                                       const long long* offsets, int* earlier, int* later) {
    look_left<true>(heights, series, count, nullptr, offsets, earlier, later);
}
