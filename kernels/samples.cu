// Decoded samples to a mono signal at 11,025 Hz: the mean of asvd_gpu/audio/mixing.py, and soxr's response.

#include "threads.cuh"
#include "clip.cuh"

enum Kind { INT16, INT32, FLOAT32 };
// Beyond this, the host has to judge whether the channels cancel.
constexpr double LOUDEST = 4;
constexpr int START_SAMPLES = 128;

// Steps are counted in samples.
struct Source {
    long long first_byte, kind, frames, channels, frame_step, channel_step, first_mono;
};

// `held` samples of a signal, from its sample `held_from`, lie at `source`; the rest are zeros. Of the resampled
// signal, `count` samples from its sample `first` go to `target`. What starts at 0 must hold more than the reach.
struct Resampling {
    long long source, held_from, held, target, first, count;
};

extern "C" __global__ void mix(const Source* sources, const unsigned char* bytes, float* mono, int* is_irregular) {
    const Source source = sources[job_number()];
    if (item_number() >= source.frames) return;
    const void* samples = bytes + source.first_byte;
    double total = 0;
    for (int channel = 0; channel < source.channels; ++channel) {
        const long long place = item_number() * source.frame_step + channel * source.channel_step;
        const double sample = source.kind == INT16   ? ((const short*)samples)[place] * 0x1p-15
                              : source.kind == INT32 ? ((const int*)samples)[place] * 0x1p-31
                                                     : ((const float*)samples)[place];
        if (fabs(sample) <= LOUDEST) total += sample;
        else is_irregular[job_number()] = true;  // NaN too.
    }
    mono[source.first_mono + item_number()] = total * (1.0 / source.channels);
}

// Each `outputs` samples take `inputs` of the source. asvd_gpu/dsp/resampling/soxr_weights.py measures the weights.
extern "C" __global__ void resample(const Resampling* jobs, int outputs, int inputs, int reach, const float* weights,
                                    const float* start_weights, const float* sources, float* signal) {
    const Resampling job = jobs[job_number()];
    if (item_number() >= job.count) return;
    const long long sample = job.first + item_number();
    const int first = sample * inputs / outputs - reach - job.held_from, taps = 2 * reach + 2, held = job.held;
    sources += job.source, weights += sample % outputs;
    const auto add = [&](int tap, float total) {
        return first + tap >= 0 && first + tap < held ? fmaf(sources[first + tap], weights[tap * outputs], total) : total;
    };
    // From the outside in, so that the small terms are summed before the large ones.
    float before = 0, after = 0;
    for (int early = 0; sample < START_SAMPLES && early <= reach; ++early)
        before = fmaf(sources[early], start_weights[early * START_SAMPLES + sample], before);
    for (int tap = 0; tap <= reach; ++tap) before = add(tap, before), after = add(taps - 1 - tap, after);
    signal[job.target + item_number()] = before + after;
}
