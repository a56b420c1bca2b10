constexpr int GRANULE_BITS = 59, JOINT_STEREO = 1, SHORT_BLOCK = 2;

// Returns false if a field has a forbidden value.
__device__ inline bool read_granule(const unsigned char* side, int at, const int* long_edges, Granule& granule) {
    const int big_lines = 2 * bits_at(side, at + 12, 9);
    const bool switches_windows = bits_at(side, at + 33, 1);
    int region0_end = 36, region1_end = LINES;
    granule.global_gain = bits_at(side, at + 21, 8), granule.scalefac_compress = bits_at(side, at + 29, 4);
    at += 34;
    if (switches_windows) {
        granule.block_type = bits_at(side, at, 2), granule.mixed_block_flag = bits_at(side, at + 2, 1);
        if (granule.block_type == SHORT_BLOCK) granule.layout = granule.mixed_block_flag ? MIXED : SHORT;
        for (int region = 0; region < 2; ++region) granule.table_select[region] = bits_at(side, at + 3 + 5 * region, 5);
        for (int window = 0; window < 3; ++window) granule.subblock_gain[window] = bits_at(side, at + 13 + 3 * window, 3);
    } else {
        for (int region = 0; region < 3; ++region) granule.table_select[region] = bits_at(side, at + 5 * region, 5);
        const int region0_bands = bits_at(side, at + 15, 4) + 1, region1_bands = bits_at(side, at + 19, 3) + 1;
        region0_end = long_edges[region0_bands], region1_end = long_edges[region0_bands + region1_bands];
    }
    granule.region_ends[0] = min(region0_end, big_lines), granule.region_ends[1] = min(region1_end, big_lines);
    granule.region_ends[2] = big_lines;
    granule.preflag = bits_at(side, at + 22, 1), granule.scalefac_scale = bits_at(side, at + 23, 1);
    granule.count1table_select = bits_at(side, at + 24, 1);
    return big_lines <= LINES && !(switches_windows && !granule.block_type);
}

__device__ inline int side_info_start(const unsigned char* header) { return header[1] & 1 ? 4 : 6; }
__device__ inline int body_start(const unsigned char* header, int channels) {
    return side_info_start(header) + (channels == 1 ? 17 : 32);
}

// Fills a frame's granules, which are all zeros. Their data starts at bit `start`, which is moved past it.
__device__ inline bool read_frame(const unsigned char* header, int channels, const int* long_edges, Granule* granules,
                                  int& start) {
    const unsigned char* side = header + side_info_start(header);
    const int extension = header[3] >> 6 == JOINT_STEREO ? header[3] >> 4 & 3 : 0, scfsi_at = channels == 1 ? 14 : 12;
    bool is_regular = true;
    for (int place = 0; place < 2 * channels; ++place) {
        Granule& granule = granules[place];
        const int at = scfsi_at + 4 * channels + place * GRANULE_BITS;
        is_regular &= read_granule(side, at, long_edges, granule);
        granule.scfsi = place < channels ? 0 : bits_at(side, scfsi_at + 4 * (place - channels), 4);
        granule.intensity_stereo = extension & 1, granule.ms_stereo = extension & 2;
        granule.start = start;
        granule.end = start += bits_at(side, at, 12);
    }
    for (int place = 0; place < 2 * channels; place += channels) {
        Granule &left = granules[place], &right = granules[place + channels - 1];
        left.is_alike = left.block_type == right.block_type && left.mixed_block_flag == right.mixed_block_flag;
        right.is_unneeded = left.is_alike && left.ms_stereo && !left.intensity_stereo;
    }
    return is_regular;
}

// A warp takes each stretch, 32 frames at a time, since a frame's data lies after that of all frames before it.
extern "C" __global__ void read_side_info(const Stretch* stretches, const Tables* tables, const unsigned char* bytes,
                                          const int* edges, int* body_places, Granule* all_granules, int* is_irregular) {
    const Stretch& stretch = stretches[job_number()];
    const int lane = lane_number(), channels = stretch.channels;
    bytes += stretch.first_byte, edges += stretch.first_edge, body_places += stretch.first_edge;
    int held = 0, used_by_last_lane = 0;
    for (int frame = lane; frame - lane < stretch.frames; frame += WARP) {
        const bool exists = frame < stretch.frames;
        const unsigned char* header = bytes + edges[exists ? frame : 0];
        Granule* granules = all_granules + stretch.first_granule + (exists ? 2 * channels * frame : 0);
        const int body = exists ? edges[frame + 1] - edges[frame] - body_start(header, channels) : 0;
        const int place = lay_out(body, held), start = 8 * (place - bits_at(header + side_info_start(header), 0, 9));
        int end = start;
        const int* long_edges = tables->bands[stretch.rate_index].edges[LONG];
        const bool is_odd = exists && !(read_frame(header, channels, long_edges, granules, end) && end <= 8 * (place + body));

        const int used_by_lane_before = __shfl_sync(ALL_LANES, max(end, 0), max(lane - 1, 0));
        const bool is_missing = start < 0;
        const bool is_overlapping = !is_missing && start < (lane ? used_by_lane_before : used_by_last_lane);
        used_by_last_lane = __shfl_sync(ALL_LANES, max(end, 0), WARP - 1);
        if (exists) body_places[frame] = place;
        if (is_odd) is_irregular[job_number()] = true;
        for (int number = 0; exists && (is_odd || is_missing || is_overlapping) && number < 2 * channels; ++number) {
            Granule& granule = granules[number];
            granule.start = granule.end = granule.region_ends[0] = granule.region_ends[1] = granule.region_ends[2] = 0;
            granule.is_irregular = is_overlapping;
        }
    }
}

// A warp copies each frame's body.
extern "C" __global__ void join_main_data(const Stretch* stretches, const unsigned char* bytes, const int* edges,
                                          const int* body_places, unsigned char* main_data) {
    const Stretch& stretch = stretches[job_number()];
    if (item_number() / WARP >= stretch.frames) return;
    const long long edge = stretch.first_edge + item_number() / WARP;
    const unsigned char* header = bytes + stretch.first_byte + edges[edge];
    const int first = body_start(header, stretch.channels), end = edges[edge + 1] - edges[edge];
    main_data += stretch.first_main_byte + body_places[edge];
    for (int byte = first + lane_number(); byte < end; byte += WARP) main_data[byte - first] = header[byte];
}

// After the lines are mixed: one irregular granule after the lead-in makes its stretch irregular.
extern "C" __global__ void flag_irregular(const Stretch* stretches, const Granule* granules, int* is_irregular) {
    const Stretch& stretch = stretches[job_number()];
    if (item_number() >= stretch.granules()) return;
    for (int channel = 0; channel < stretch.channels; ++channel)
        if (granules[stretch.granule(item_number(), channel)].is_irregular) is_irregular[job_number()] = true;
}
