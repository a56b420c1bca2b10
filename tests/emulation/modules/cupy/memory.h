// Checks each access of a kernel: its bounds, its alignment, and whether it races with another thread's.

enum Space { GENERIC, SHARED };
enum AccessKind : u8 { NEVER, READ, WRITE, ATOMIC };

struct Access {
    u32 block, block_barriers, warp_barriers;
    u16 thread;
    AccessKind kind;
};

// What happened to one element: its last change, and its last reads by two different threads.
struct History {
    Access change, reads[2];
};

// One of the launch's arrays. An array that the kernel may not change has no histories.
struct Region {
    u64 start, size, element_size, is_const;
    History* histories;
};

// The thread's local memory, and how much of the shared memory its kernel has declared.
struct Limits {
    u64 local_start, local_size, shared_size;
};

alignas(16) static u8 shared_memory[48 << 10];
static History shared_histories[sizeof shared_memory / 4];  // One for each word.
static u64 shared_bytes_used = sizeof shared_memory;
static std::vector<Region> regions;

[[noreturn, gnu::cold, gnu::noinline]] static void fail_at(const char* reason, int line) {
    fail((std::string(reason) + " in line " + std::to_string(line)).c_str());
}

INLINE bool is_before(const Access& earlier, const Access& now) {
    if (earlier.kind == NEVER) return true;
    if (earlier.block != now.block) return false;
    return earlier.thread == now.thread || earlier.block_barriers != now.block_barriers ||
           (earlier.thread / 32 == now.thread / 32 && earlier.warp_barriers != now.warp_barriers);
}

// Atomic accesses do not race with each other, and neither do writes of the same value, such as raising a flag.
static void record(History* histories, u64 count, AccessKind kind, bool is_same_value, int line) {
    const Fibre& fibre = fibres[threadIdx.x];
    const Access now{blockIdx.y * gridDim.x + blockIdx.x, fibre.block_barriers, fibre.warp_barriers, (u16)threadIdx.x, kind};
    for (History* history = histories; history < histories + count; ++history) {
        const bool agrees = history->change.kind == kind && (kind == ATOMIC || is_same_value);
        if (!agrees && !is_before(history->change, now)) fail_at("a race with an earlier write", line);
        if (kind == READ) {
            if (history->reads[0].thread != now.thread || history->reads[0].block != now.block)
                history->reads[1] = history->reads[0];
            history->reads[0] = now;
        } else {
            if (!is_before(history->reads[0], now) || !is_before(history->reads[1], now))
                fail_at("a race with an earlier read", line);
            history->change = now;
        }
    }
}

// Returns where the bytes are. `values` are those that a write will put there.
template <Space SPACE, AccessKind KIND, u64 SIZE>
[[gnu::noinline]] static void* access(u64 address, const void* values, const Limits& limits, int line) {
    if (address % SIZE) fail_at("a misaligned access", line);
    if (SPACE == SHARED) {
        const u64 offset = (u32)address;
        if (offset + SIZE > limits.shared_size) fail_at("an access out of bounds", line);
        shared_bytes_used = limits.shared_size;
        const bool is_same_value = KIND == WRITE && !std::memcmp(shared_memory + offset, values, SIZE);
        record(shared_histories + offset / 4, (SIZE + 3) / 4, KIND, is_same_value, line);
        return shared_memory + offset;
    }
    for (const Region& region : regions) {
        const u64 offset = address - region.start;
        if (offset >= region.size || offset + SIZE > region.size) continue;
        if (region.is_const && KIND != READ) fail_at("a write to a constant array", line);
        if (!region.is_const) {
            const bool is_same_value = KIND == WRITE && !std::memcmp((void*)address, values, SIZE);
            const int shift = __builtin_ctzll(region.element_size);
            record(region.histories + (offset >> shift), std::max<u64>(SIZE >> shift, 1), KIND, is_same_value, line);
        }
        return (void*)address;
    }
    if (address < limits.local_start || address + SIZE > limits.local_start + limits.local_size)
        fail_at("an access out of bounds", line);
    return (void*)address;
}

// A block finds NaN in its shared memory.
static void clear_shared_memory() {
    std::memset(shared_memory, 0xff, shared_bytes_used);
    std::fill_n(shared_histories, (shared_bytes_used + 3) / 4, History{});
    shared_bytes_used = 0;
}
