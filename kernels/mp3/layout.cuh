// The data that the steps share. asvd_gpu/backends/cuda/mp3.py fills these structs in this order.

constexpr int LINES = 576, SUBBAND_LINES = 18, SLOTS = 18, MOST_BANDS = 39, NO_WINDOW = 3;
enum Layout { LONG, SHORT, MIXED };

// A run of frames that is decoded as one. Each `first_` says where its share of one of the batch's arrays starts.
struct Stretch {
    long long first_byte, first_edge, first_granule, first_main_byte, first_slot;
    long long frames, lead_in, channels, rate_index, source_rate, subbands, needed[3];

    // Counted from the end of the lead-in, and without regard to channels.
    __device__ int granules() const { return 2 * (frames - lead_in); }
    __device__ long long granule(int number, int channel) const {
        return first_granule + (2 * lead_in + number) * channels + channel;
    }
};

struct Granule {
    int start, huffman_position, end;
    short region_ends[3];
    unsigned char table_select[3], count1table_select, global_gain, subblock_gain[4];
    unsigned char scalefac_compress, scalefac_scale, preflag, scfsi, block_type, mixed_block_flag, layout;
    bool ms_stereo, intensity_stereo, is_alike, is_unneeded, is_irregular;
};

struct Bands {
    int edges[3][MOST_BANDS + 1], windows[3][MOST_BANDS], order[3][LINES];
};

struct Tables {
    Bands bands[3];
    int slen[2][16], groups[3][5], pretab[MOST_BANDS], pair_starts[32], index_bits[32], quad_lengths[2][1024];
    float quads[2][1024][4], signed_powers[2 * (15 + 8192)], gains[384];
    float matrices[4][2][SUBBAND_LINES][48], cs[8], ca[8];
};

// One granule's lines or scale factors. They lie granule beside granule, as the threads of a warp read them.
template <class T, int LENGTH>
struct Column {
    T* top;
    int stride;

    __device__ Column(T* batch, const Stretch& stretch, int number, int channel)
        : top(batch + stretch.first_granule * LENGTH + (stretch.granule(number, channel) - stretch.first_granule)),
          stride(2 * stretch.frames * stretch.channels) {}
    __device__ T& operator[](int place) const { return top[place * stride]; }
};

using Lines = Column<float, LINES>;
using Factors = Column<unsigned char, MOST_BANDS>;

// Up to 17 bits, highest first. Reads three bytes.
__device__ inline int bits_at(const unsigned char* data, int position, int count) {
    const unsigned char* first = data + position / 8;
    return (first[0] << 16 | first[1] << 8 | first[2]) >> (24 - position % 8 - count) & ((1 << count) - 1);
}
