// Natural visibility graphs of a batch of series, laid end to end as integers on the CPU's grid.
//
// A warp owns one point and looks leftwards, 32 points at a time: a point is visible if its slope
// is strictly steeper than that of every nearer point. The warps of a block own neighbouring points
// and share each tile of heights. One pass counts; after a prefix sum a second pass writes, so the
// edges come out by later point, nearest first, exactly as on the CPU.

#include "threads.cuh"

constexpr int MAX_THREADS = 256;

struct Slope {
    long long rise;
    int run;
};

// Less steep than any real slope.
__device__ inline Slope no_slope() { return {-1, 0}; }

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

__device__ inline int series_of_block(const int* first_blocks, int series_count) {
    int low = 0, high = series_count - 1;
    while (low < high) {
        const int middle = (low + high + 1) / 2;
        if (first_blocks[middle] <= (int)blockIdx.x) low = middle;
        else high = middle - 1;
    }
    return low;
}

template <bool WRITE>
__device__ void look_left(const long long* heights, const int* first_nodes, const int* first_blocks,
                          int series_count, int* counts, const long long* offsets, int* earlier, int* later) {
    __shared__ long long tile[MAX_THREADS];
    const int threads = blockDim.x, thread = threadIdx.x, lane = thread % WARP, warps = threads / WARP;
    const int series = series_of_block(first_blocks, series_count);
    const int begin = first_nodes[series], end = first_nodes[series + 1];
    const int block_begin = begin + ((int)blockIdx.x - first_blocks[series]) * warps;
    const int block_end = block_begin + warps < end ? block_begin + warps : end;
    const int node = block_begin + thread / WARP;
    const bool exists = node < end;  // Spare warps still load tiles and meet the barriers.
    const long long height = exists ? heights[node] : 0;
    const long long offset = WRITE && exists ? offsets[node] : 0;

    Slope horizon = no_slope();
    int found = 0;
    for (int nearest = block_end - 2; nearest >= begin; nearest -= threads) {
        if (nearest - thread >= begin) tile[thread] = heights[nearest - thread];
        __syncthreads();
        for (int slot = 0; exists && slot < threads && nearest - slot >= begin; slot += WARP) {
            const int other = nearest - slot - lane;
            Slope slope = no_slope();
            if (other >= begin && other < node) slope = {tile[slot + lane] - height, node - other};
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
        __syncthreads();
    }
    if (!WRITE && exists && lane == 0) counts[node] = found;
}

extern "C" __global__ void count_edges(const long long* heights, const int* first_nodes, const int* first_blocks,
                                       int series_count, int* counts) {
    look_left<false>(heights, first_nodes, first_blocks, series_count, counts, nullptr, nullptr, nullptr);
}

extern "C" __global__ void write_edges(const long long* heights, const int* first_nodes, const int* first_blocks,
                                       int series_count, const long long* offsets, int* earlier, int* later) {
    look_left<true>(heights, first_nodes, first_blocks, series_count, nullptr, offsets, earlier, later);
}
