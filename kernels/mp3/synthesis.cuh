// A thread sums a tile of 16 outputs for each of 4 periods, so that 9 loads feed 64 multiply-adds.
constexpr int TILE = 16, PERIODS = 4;

// `length` samples go to `first_sample`. They start `skipped` samples into the period at `first_slot`.
struct Synthesis {
    long long first_slot, skipped, length, first_sample;
};

// The jobs have this bank in common. A warp takes one tile of 4 times 32 consecutive periods.
extern "C" __global__ void synthesise(const Synthesis* jobs, int period_slots, int period_outputs, const int* tile_starts,
                                      const int* tap_offsets, const float* weights, const float* subband_samples,
                                      float* signal) {
    const Synthesis job = jobs[job_number()];
    const int tiles = (period_outputs + TILE - 1) / TILE, tile = item_number() / WARP % tiles;
    const int first_period = item_number() / WARP / tiles * PERIODS * WARP + lane_number();
    const int last_period = int(job.skipped + job.length - 1) / period_outputs;
    if (first_period > last_period) return;

    const float* inputs[PERIODS];
    for (int row = 0; row < PERIODS; ++row)
        inputs[row] = subband_samples + job.first_slot + min(first_period + row * WARP, last_period) * period_slots;
    float totals[PERIODS][TILE] = {};
    const int end = tile_starts[tile + 1];
#pragma unroll 1
    for (int tap = tile_starts[tile]; tap < end; ++tap) {
        const int offset = tap_offsets[tap];
        float own[TILE];
        for (int quarter = 0; quarter < TILE / 4; ++quarter) {
            const float4 four = ((const float4*)weights)[tap * (TILE / 4) + quarter];
            own[4 * quarter] = four.x, own[4 * quarter + 1] = four.y, own[4 * quarter + 2] = four.z, own[4 * quarter + 3] = four.w;
        }
#pragma unroll
        for (int row = 0; row < PERIODS; ++row) {
            const float input = inputs[row][offset];
            for (int column = 0; column < TILE; ++column) totals[row][column] = fmaf(input, own[column], totals[row][column]);
        }
    }

    // The last tile ends with the period, and so replaces what it overlaps of the one before.
    const int first_output = min(tile * TILE, period_outputs - TILE), length = job.length;
    const int columns = tile == tiles - 1 ? TILE : period_outputs - TILE - first_output;
    signal += job.first_sample;
#pragma unroll
    for (int row = 0; row < PERIODS; ++row) {
        const int first = (first_period + row * WARP) * period_outputs + first_output - (int)job.skipped;
#pragma unroll
        for (int column = 0; column < TILE; ++column)
            if (column < columns && first + column >= 0 && first + column < length) signal[first + column] = totals[row][column];
    }
}
