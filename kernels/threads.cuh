// Where a thread stands, as asvd_gpu/backends/cuda/launch.py starts it, and what the lanes of a warp do together.

constexpr int WARP = 32;
constexpr unsigned ALL_LANES = 0xffffffffu;

__device__ inline int job_number() { return blockIdx.y; }
__device__ inline int item_number() { return blockIdx.x * blockDim.x + threadIdx.x; }
__device__ inline int lane_number() { return threadIdx.x % WARP; }

__device__ inline bool in_any_lane(bool condition) { return __ballot_sync(ALL_LANES, condition) != 0; }

template <class T>
__device__ inline T sum_of_lanes(T value) {
    for (int step = 1; step < WARP; step *= 2) value += __shfl_xor_sync(ALL_LANES, value, step);
    return value;
}

template <class T>
__device__ inline T highest_of_lanes(T value) {
    for (int step = 1; step < WARP; step *= 2) value = max(value, __shfl_xor_sync(ALL_LANES, value, step));
    return value;
}

// The lanes' values are laid end to end after `total`, which grows by them. Returns where this lane's starts.
__device__ inline int lay_out(int value, int& total) {
    int end = value;
    for (int step = 1; step < WARP; step *= 2) {
        const int before = __shfl_sync(ALL_LANES, end, max(lane_number() - step, 0));
        if (lane_number() >= step) end += before;
    }
    const int start = total + end - value;
    total += __shfl_sync(ALL_LANES, end, WARP - 1);
    return start;
}

// The same for values of 0 or 1.
__device__ inline int line_up(bool joins, int& total) {
    const unsigned joining = __ballot_sync(ALL_LANES, joins);
    const int place = total + __popc(joining & ((1u << lane_number()) - 1));
    total += __popc(joining);
    return place;
}
