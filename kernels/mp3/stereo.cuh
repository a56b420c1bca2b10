constexpr int LOWEST_STEP = -128, NO_INTENSITY = 7;
constexpr float MID = 0.70710678118654757, MID_REST = 0.70710678118654757 - MID;

// The CPU's product in float64, to float32's rounding.
__device__ inline float times_mid(float value) { return fmaf(value, MID, value * MID_REST); }

// A bit for each band that intensity stereo shares out between the channels.
__device__ inline long long intensity_bands(const Bands& bands, Granule& right, Factors positions, Lines lines) {
    const int *edges = bands.edges[right.layout], *windows = bands.windows[right.layout];
    long long found = 0;
    int with_sound = 0;
    for (int band = MOST_BANDS - 1; band >= 0; --band) {
        for (int line = edges[band]; line < edges[band + 1]; ++line) with_sound |= (lines[line] != 0) << windows[band];
        const bool is_long = windows[band] == NO_WINDOW;
        if (edges[band] == LINES || (is_long ? with_sound : with_sound >> windows[band] & 1)) continue;
        const int step = is_long ? 1 : 3;
        const int position = positions[edges[min(band + step, MOST_BANDS)] == LINES ? band - step : band];
        found |= (long long)(position != NO_INTENSITY) << band;
        right.is_irregular |= position > NO_INTENSITY;
    }
    right.is_irregular |= right.layout == MIXED;
    return found;
}

// A thread takes each granule.
extern "C" __global__ void mix_channels(const Stretch* stretches, const Tables* tables, Granule* granules,
                                        unsigned char* all_factors, float* all_lines) {
    const Stretch& stretch = stretches[job_number()];
    const int number = item_number(), last = stretch.channels - 1;
    if (number >= stretch.granules()) return;
    const Bands& bands = tables->bands[stretch.rate_index];
    Granule &left = granules[stretch.granule(number, 0)], &right = granules[stretch.granule(number, last)];
    const Lines left_lines(all_lines, stretch, number, 0), right_lines(all_lines, stretch, number, last);
    const bool is_mid = left.ms_stereo && left.is_alike;
    long long halved = 0;
    if (is_mid && left.intensity_stereo)
        halved = intensity_bands(bands, right, Factors(all_factors, stretch, number, last), right_lines);

    for (int channel = 0; channel <= (is_mid ? 0 : last); ++channel) {
        const Granule& granule = channel ? right : left;
        const Factors factors(all_factors, stretch, number, channel);
        const Lines lines(all_lines, stretch, number, channel);
        const int *edges = bands.edges[granule.layout], needed = stretch.needed[granule.layout];
        const bool is_added = channel && left.is_alike, has_preflag = granule.preflag && granule.layout == LONG;
        for (int band = 0; edges[band] < needed; ++band) {
            const int factor = factors[band] + has_preflag * tables->pretab[band];
            const int step = granule.global_gain - LOWEST_STEP - (factor << (1 + granule.scalefac_scale)) -
                             8 * granule.subblock_gain[bands.windows[granule.layout][band]];
            const float share = !last ? 1.0f : is_mid && !(halved >> band & 1) ? MID : 0.5f;
            const float gain = tables->gains[step] * share;
            for (int line = edges[band]; line < min(edges[band + 1], needed); ++line)
                if (is_added) left_lines[line] = fmaf(lines[line], gain, left_lines[line]);
                else lines[line] *= gain;
        }
    }
    if (left.is_alike) return;
    const bool lines_match = left.layout == right.layout;
    left.is_irregular |= left.intensity_stereo || (left.ms_stereo && !lines_match);
    for (int line = 0; left.ms_stereo && lines_match && line < stretch.needed[left.layout]; ++line) {
        const float mid = left_lines[line], side = right_lines[line];
        left_lines[line] = times_mid(mid + side), right_lines[line] = times_mid(mid - side);
    }
}
