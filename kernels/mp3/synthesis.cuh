constexpr int TILE = 16;

// A thread makes each sample of the `chosen` stretches, which have this bank in common.
extern "C" __global__ void synthesise(const Stretch* stretches, const int* chosen, int period_slots, int period_outputs,
                                      const int* tile_starts, const int* tap_subbands, const int* tap_slots,
                                      const float* weights, const float* subband_samples, float* signal) {
    const Stretch& stretch = stretches[chosen[job_number()]];
    if (item_number() >= stretch.length) return;
    const int sample = stretch.skipped + item_number(), output = sample % period_outputs, slots = stretch.slots;
    // The last tile ends with the period, and so overlaps the one before.
    const bool is_last = output >= period_outputs - TILE;
    const int tile = (is_last ? period_outputs - 1 : output) / TILE;
    const int column = is_last ? output - (period_outputs - TILE) : output % TILE;
    const long long first = stretch.first_slot + stretch.period_slot + sample / period_outputs * period_slots;
    float total = 0;
    for (int tap = tile_starts[tile]; tap < tile_starts[tile + 1]; ++tap)
        total = fmaf(subband_samples[first + tap_subbands[tap] * slots + tap_slots[tap]], weights[tap * TILE + column], total);
    signal[stretch.first_sample + item_number()] = total;
}
