// Decoded samples to a mono signal: the mean of asvd_gpu/audio/mixing.py.

#include "threads.cuh"

enum Kind { INT16, INT32, FLOAT32 };
// Beyond this, the host has to judge whether the channels cancel.
constexpr float LOUDEST = 4;

// A thread takes each frame of one clip. Steps are counted in samples.
extern "C" __global__ void mix(const unsigned char* bytes, int kind, int frames, int channels, int frame_step,
                               int channel_step, float* mono, int* is_irregular) {
    if (item_number() >= frames) return;
    float total = 0;
#pragma unroll 1
    for (int channel = 0; channel < channels; ++channel) {
        const int index = item_number() * frame_step + channel * channel_step;
        const float sample = kind == INT16   ? ((const short*)bytes)[index] * 0x1p-15f
                             : kind == INT32 ? ((const int*)bytes)[index] * 0x1p-31f
                                             : ((const float*)bytes)[index];
        if (fabsf(sample) <= LOUDEST) total += sample;
        else *is_irregular = true;  // NaN too.
    }
    mono[item_number()] = total / channels;
}
