// With the scale factors, which come first in a granule's data. codebooks.py explains the entries.

constexpr int QUAD_BITS = 10, Y_BITS = 8, X_BITS = 12, X_VALUE = 16, Y_VALUE = 24, SECOND_BITS = 8, SECOND_START = 16;

// Reads the groups that are not `shared`, and returns the position after them.
__device__ inline int read_factors(const Tables* tables, const Granule& granule, int shared, const unsigned char* data,
                                   Factors factors) {
    int position = granule.start;
    for (int group = 0; group < 4; ++group) {
        if (shared & 8 >> group) continue;
        const int size = tables->slen[group / 2][granule.scalefac_compress], *bands = tables->groups[granule.layout];
        for (int band = bands[group]; band < bands[group + 1]; ++band, position += size)
            factors[band] = bits_at(data, position, size);
    }
    return position;
}

// Decodes two big values, and returns the position after them.
__device__ inline int read_pair(const Tables* tables, const unsigned* entries, int index_bits, const unsigned char* data,
                                int position, float& x, float& y) {
    unsigned entry = entries[bits_at(data, position, index_bits)];
    if (!(entry & 255))
        entry = entries[(entry >> SECOND_START) + bits_at(data, position + index_bits, entry >> SECOND_BITS & 255)];
    const int end = position + (entry & 255), x_bits = entry >> X_BITS & 15, y_bits = entry >> Y_BITS & 15;
    x = tables->signed_powers[(entry >> X_VALUE & 255) + bits_at(data, end - y_bits - x_bits, x_bits)];
    y = tables->signed_powers[(entry >> Y_VALUE) + bits_at(data, end - y_bits, y_bits)];
    return end;
}

// A thread takes each channel of each granule. The factors start as zeros.
extern "C" __global__ void decode_lines(const Stretch* stretches, const Tables* tables, const unsigned* pairs,
                                        const unsigned char* main_data, Granule* granules, unsigned char* all_factors,
                                        float* all_lines) {
    const Stretch& stretch = stretches[job_number()];
    const int number = item_number() % stretch.granules(), channel = item_number() / stretch.granules();
    if (channel >= stretch.channels) return;
    Granule& granule = granules[stretch.granule(number, channel)];
    const unsigned char* data = main_data + stretch.first_main_byte;
    const int end = granule.end;
    int position = end;
    if (granule.start < end) {
        const Factors factors(all_factors, stretch, number, channel);
        const int shared = granule.layout == LONG ? granule.scfsi : 0;
        if (shared) {
            const Granule& first = granules[stretch.granule(number - 1, channel)];
            read_factors(tables, first, 0, data, factors);
            granule.is_irregular |= first.layout != LONG;
        }
        position = read_factors(tables, granule, shared, data, factors);
    }
    granule.huffman_position = position;

    const Lines lines(all_lines, stretch, number, channel);
    const int wanted = granule.is_unneeded ? 0 : granule.intensity_stereo && granule.ms_stereo ? LINES : stretch.needed[granule.layout];
    int line = 0;
    for (int region = 0; region < 3; ++region) {
        const int region_end = granule.region_ends[region], select = granule.table_select[region];
        const int index_bits = tables->index_bits[select];
        if (line < region_end && select && !index_bits) granule.is_irregular = true;  // Tables 4 and 14 do not exist.
        for (const unsigned* entries = pairs + tables->pair_starts[select]; line < region_end; line += 2) {
            // The unwanted pairs are read too, since damage shows when they run past the granule's end.
            float x = 0, y = 0;
            if (index_bits) position = read_pair(tables, entries, index_bits, data, position, x, y);
            if (line < wanted) lines[line] = x, lines[line + 1] = y;
        }
    }
    for (; line < wanted && line + 4 <= LINES && position < end; line += 4) {
        const int index = bits_at(data, position, QUAD_BITS);
        position += tables->quad_lengths[granule.count1table_select][index];
        for (int value = 0; value < 4; ++value) lines[line + value] = tables->quads[granule.count1table_select][index][value];
    }
    for (; line < wanted; ++line) lines[line] = 0;
    granule.is_irregular |= position > end;
}
