// One input of the transform: a line in its true order, after alias reduction at the lowest `borders`.
__device__ inline float transform_input(const Tables* tables, const int* order, Lines lines, int borders, int subband,
                                        int line) {
    const int place = subband * SUBBAND_LINES + line, below_border = SUBBAND_LINES - 1 - line;
    const float own = lines[order[place]];
    if (line < 8 && subband >= 1 && subband <= borders)
        return fmaf(own, tables->cs[line], lines[order[place - 2 * line - 1]] * tables->ca[line]);
    if (below_border < 8 && subband < borders)
        return fmaf(own, tables->cs[below_border],
                    lines[order[place + 2 * below_border + 1]] * -tables->ca[below_border]);
    return own;
}

// A thread makes a granule's slots in one subband: from the late half of the granule before, and its own early half.
extern "C" __global__ void transform_lines(const Stretch* stretches, const Tables* tables, const Granule* granules,
                                           float* all_lines, int all_slots, float* subband_samples) {
    const Stretch& stretch = stretches[job_number()];
    const int count = stretch.granules(), own = item_number() % (count + 1), subband = item_number() / (count + 1);
    if (subband >= stretch.subbands) return;
    float samples[SLOTS] = {};
    for (int number = max(own - 1, 0); number <= min(own, count - 1); ++number) {
        for (int channel = 0; channel < (granules[stretch.granule(number, 0)].is_alike ? 1 : 2); ++channel) {
            const Granule& granule = granules[stretch.granule(number, channel)];
            const Lines lines(all_lines, stretch, number, channel);
            const int* order = tables->bands[stretch.rate_index].order[granule.layout];
            const int borders = granule.layout == LONG ? min((int)stretch.subbands, 31) : granule.layout == MIXED;
            const int block_type = granule.mixed_block_flag && subband < 2 ? 0 : granule.block_type;
            float outputs[SLOTS] = {};
            for (int line = 0; line < SUBBAND_LINES; ++line) {
                const float input = transform_input(tables, order, lines, borders, subband, line);
                const float* weights = tables->matrices[block_type][subband % 2][line] + (own - number) * SLOTS;
                for (int slot = 0; slot < SLOTS; ++slot) outputs[slot] = fmaf(input, weights[slot], outputs[slot]);
            }
            for (int slot = 0; slot < SLOTS; ++slot) samples[slot] += outputs[slot];
        }
    }
    subband_samples += stretch.first_slot + subband * all_slots + own * SLOTS;
    for (int slot = 0; slot < SLOTS; ++slot) subband_samples[slot] = samples[slot];
}
