// Counts, for each frame and lag, the pairs of delay vectors within the frame's threshold.
//
// A block holds one frame in shared memory, and each of its threads takes one lag. The arithmetic is
// that of asvd_gpu/dsp/recurrence.py, step for step: see there for how `dimension` squared
// differences are summed in constant time without subtracting from a running sum.

constexpr int FRAME = 2048;
constexpr int MAX_DIMENSION = 32;
constexpr int MAX_THREADS = 128;

extern "C" __global__ void count_recurrences(const float* frames, const float* thresholds, int dimension,
                                             int delay, int first_lag, int blocks_per_frame,
                                             unsigned short* counts) {
    __shared__ float samples[FRAME];
    __shared__ float rooms[MAX_DIMENSION][MAX_THREADS];
    const int thread = threadIdx.x;
    const long long frame = blockIdx.x / blocks_per_frame;
    for (int sample = thread; sample < FRAME; sample += blockDim.x) samples[sample] = frames[frame * FRAME + sample];
    __syncthreads();

    const int states = FRAME - (dimension - 1) * delay;
    const int lag = first_lag + (blockIdx.x % blocks_per_frame) * blockDim.x + thread;
    if (lag >= states) return;
    const int pairs = states - lag, stride = dimension * delay;
    const float threshold = thresholds[frame];
    int count = 0;
    for (int phase = 0; phase < delay; ++phase) {
        for (int start = phase; start < pairs; start += stride) {
            float room = threshold;
            for (int step = dimension - 1; step >= 0; --step) {
                const int at = start + step * delay;
                const float difference = samples[at] - samples[at + lag];
                room = fmaf(-difference, difference, room);
                rooms[step][thread] = room;
            }
            count += room >= 0.0f;
            float used = 0.0f;
            for (int step = 1; step < dimension && start + step * delay < pairs; ++step) {
                const int at = start + stride + (step - 1) * delay;
                const float difference = samples[at] - samples[at + lag];
                used = fmaf(difference, difference, used);
                count += used <= rooms[step][thread];
            }
        }
    }
    counts[frame * states + lag] = count;
}
