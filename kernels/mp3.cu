// The low band of many MP3s at once. Each part follows the module of its name in asvd_gpu/audio/decoders/mp3, which explains
// the method, and rounds as that does, so that the samples are the same.
//
// The host vouches for the frames' edges and for nothing in them. `side_info` empties each frame that could lead a
// later step outside its arrays, and the main data is followed by enough zeros for the longest overrun.

#include "threads.cuh"
#include "mp3/layout.cuh"
#include "mp3/side_info.cuh"
#include "mp3/huffman.cuh"
#include "mp3/stereo.cuh"
#include "mp3/hybrid.cuh"
#include "mp3/synthesis.cuh"
