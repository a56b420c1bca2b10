// Finds the boxes of the envelope that the host has to take from a decoding library. Powers are of half boxes.
// The first stretches are the clips' own.

constexpr int HALF_BOX = BOX / 2, FEWEST_FAINT = 5, DOUBT_SPREADS = 5 * LINES;
constexpr double SOXR_BLOCK = 4096, FAINT_BESIDE = 1e-4 * 1e-4, FAINT = 3e-5 * 3e-5;

__device__ inline int half_boxes(Clip clip) { return (clip.samples + HALF_BOX - 1) / HALF_BOX; }
__device__ inline long long first_power(Clip clip) { return clip.first_sample / HALF_BOX + job_number(); }
__device__ inline double half_box_length(const Stretch& stretch) { return HALF_BOX * stretch.source_rate / 11025.0; }

__device__ inline void mark(Clip clip, int first_half_box, int end_half_box, unsigned char* is_doubtful) {
    for (int half = max(first_half_box, 0); half < end_half_box && half < 2 * clip.boxes; ++half)
        is_doubtful[clip.first_box + half / 2] = true;
}

extern "C" __global__ void measure_powers(const Clip* clips, const float* signal, float* powers) {
    const Clip clip = clips[job_number()];
    const int first = item_number() * HALF_BOX, count = min((int)clip.samples - first, HALF_BOX);
    if (count <= 0) return;
    float total = 0;
    for (int sample = first; sample < first + count; ++sample)
        total += signal[clip.first_sample + sample] * signal[clip.first_sample + sample];
    powers[first_power(clip) + item_number()] = total / count;
}

extern "C" __global__ void mark_faint_boxes(const Clip* clips, const Stretch* stretches, const Granule* granules,
                                            const float* powers, unsigned char* is_doubtful) {
    const Clip clip = clips[job_number()];
    const Stretch& stretch = stretches[job_number()];
    const int last = item_number(), count = half_boxes(clip);
    if (last < FEWEST_FAINT - 1 || last >= count) return;
    const double length = half_box_length(stretch);
    const int reach = rint(SOXR_BLOCK / length);
    powers += first_power(clip);
    for (int half = last; half > last - FEWEST_FAINT; --half) {
        const int number = min(max((int)rint((half * length - stretch.origin) / LINES), 0), stretch.granules() - 1);
        const Granule& granule = granules[stretch.granule(number, 0)];
        float loudest = 0;
        for (int near = max(half - reach, 0); near < min(half + reach + 1, count); ++near) loudest = max(loudest, powers[near]);
        const bool has_lines = granule.end > granule.huffman_start;
        if (!(powers[half] < FAINT_BESIDE * loudest || (has_lines && powers[half] < FAINT))) return;
    }
    mark(clip, last - FEWEST_FAINT - 1, last + 3, is_doubtful);
}

extern "C" __global__ void mark_doubtful_granules(const Clip* clips, const Stretch* stretches, const Granule* granules,
                                                  unsigned char* is_doubtful) {
    const Stretch& stretch = stretches[job_number()];
    const int number = item_number();
    if (number >= stretch.granules()) return;
    if (granules[stretch.granule(number, 0)].is_doubtful || granules[stretch.granule(number, stretch.channels - 1)].is_doubtful ||
        (stretch.ends_in_doubt && number == stretch.granules() - 1)) {
        const double centre = stretch.origin + number * LINES, length = half_box_length(stretch);
        mark(clips[job_number()], (centre - DOUBT_SPREADS) / length, (int)((centre + DOUBT_SPREADS) / length) + 1, is_doubtful);
    }
}
