// Lets g++ run CUDA kernels, for tests only. Each thread of a block is a fibre; blocks run one by one.
//
// A warp runs as far ahead as __syncthreads allows, and a lane as far as the next warp-wide call, in an
// order that the test chooses. So a missing barrier gives wrong results rather than lucky ones.
#include <ucontext.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <functional>
#include <numeric>
#include <random>
#include <utility>
#include <vector>

#define __global__
#define __device__
#define __shared__ static

using std::max;
using std::min;

struct Index { unsigned x, y; };
static Index threadIdx, blockIdx, blockDim, gridDim;

namespace emulation {

enum State { READY, AT_WARP_CALL, AT_BARRIER, DONE };
enum Fault { NONE, DIVERGED, BAD_LAUNCH };

struct Fibre {
    void* jump[5];
    State state;
    const void* call;
    long long offered;
    std::vector<char> stack;
};

static std::vector<Fibre> fibres;
static void* scheduler[5];
static long long exchanged[32][32];
static unsigned votes[32];
static std::function<void()> body;

// swapcontext makes a system call, which at millions of switches is too slow; it only starts the fibres.
[[gnu::noipa, gnu::no_sanitize_address]] static void jump_to(void** target) { __builtin_longjmp(target, 1); }

[[gnu::noipa, gnu::no_sanitize_address]] static void switch_from(void** own, void** target) {
    if (!__builtin_setjmp(own)) jump_to(target);
}

static void wait(State state) {
    fibres[threadIdx.x].state = state;
    switch_from(fibres[threadIdx.x].jump, scheduler);
}

static void live() {
    for (;;) {
        wait(DONE);
        body();
    }
}

[[gnu::noipa, gnu::no_sanitize_address]] static void start(Fibre& fibre) {
    static ucontext_t context;
    fibre.stack.resize(1 << 16);
    getcontext(&context);
    context.uc_stack.ss_sp = fibre.stack.data();
    context.uc_stack.ss_size = fibre.stack.size();
    makecontext(&context, live, 0);
    if (!__builtin_setjmp(scheduler)) setcontext(&context);
}

// 0 is forwards, 1 backwards, and any other number seeds a shuffle.
static std::vector<unsigned> in_order(unsigned count, int order, std::mt19937& random) {
    std::vector<unsigned> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0);
    if (order == 1) std::reverse(numbers.begin(), numbers.end());
    if (order > 1) std::shuffle(numbers.begin(), numbers.end(), random);
    return numbers;
}

static Fault run_warp(unsigned warp, const std::vector<unsigned>& lanes) {
    Fibre* own = &fibres[warp * 32];
    for (;;) {
        int calling = 0;
        for (unsigned lane : lanes) {
            threadIdx.x = warp * 32 + lane;
            if (own[lane].state == READY) switch_from(scheduler, own[lane].jump);
            calling += own[lane].state == AT_WARP_CALL;
        }
        if (!calling) return NONE;
        if (calling < 32) return DIVERGED;  // Every mask that we support names all lanes.
        votes[warp] = 0;
        for (unsigned lane = 0; lane < 32; ++lane) {
            if (own[lane].call != own[0].call) return DIVERGED;
            exchanged[warp][lane] = own[lane].offered;
            votes[warp] |= unsigned(own[lane].offered != 0) << lane;
            own[lane].state = READY;
        }
    }
}

static Fault launch(Index grid, unsigned threads, int order, std::function<void()> kernel) {
    if (!grid.x || !grid.y || grid.y > 65535 || !threads || threads % 32 || threads > 1024) return BAD_LAUNCH;
    std::mt19937 random(order);
    body = kernel, gridDim = grid, blockDim.x = threads;
    fibres.resize(threads);
    for (threadIdx.x = 0; threadIdx.x < threads; ++threadIdx.x) start(fibres[threadIdx.x]);
    for (unsigned block : in_order(grid.x * grid.y, order, random)) {
        blockIdx = {block % grid.x, block / grid.x};
        for (Fibre& fibre : fibres) fibre.state = READY;
        for (unsigned waiting = threads; waiting;) {
            for (unsigned warp : in_order(threads / 32, order, random))
                if (Fault fault = run_warp(warp, in_order(32, order, random))) return fault;
            waiting = 0;
            for (Fibre& fibre : fibres)
                if (fibre.state == AT_BARRIER) fibre.state = READY, ++waiting;
            if (waiting && waiting < threads) return DIVERGED;
        }
    }
    return NONE;
}

template <class T>
static void offer(unsigned mask, T value, const void* call) {
    static_assert(sizeof(T) <= sizeof(long long));
    Fibre& fibre = fibres[threadIdx.x];
    fibre.offered = 0;
    std::memcpy(&fibre.offered, &value, sizeof(T));
    fibre.call = mask == ~0u ? call : &fibre;
    wait(AT_WARP_CALL);
}

}  // namespace emulation

inline void __syncthreads() { emulation::wait(emulation::AT_BARRIER); }
inline void __syncwarp() { emulation::offer(~0u, 0, "barrier"); }
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }

inline unsigned __ballot_sync(unsigned mask, int predicate) {
    emulation::offer(mask, predicate, "ballot");
    return emulation::votes[threadIdx.x / 32];
}

template <class T>
T __shfl_sync(unsigned mask, T value, int lane) {
    emulation::offer(mask, value, "shuffle");
    std::memcpy(&value, &emulation::exchanged[threadIdx.x / 32][lane & 31], sizeof(T));
    return value;
}

template <class T>
T __shfl_xor_sync(unsigned mask, T value, int bits) {
    return __shfl_sync(mask, value, threadIdx.x ^ bits);
}

// Fibres never interrupt each other.
template <class T>
T atomicAdd(T* address, T value) {
    return std::exchange(*address, *address + value);
}

template <class T>
T atomicMin(T* address, T value) {
    return std::exchange(*address, min(*address, value));
}

template <class T>
T atomicMax(T* address, T value) {
    return std::exchange(*address, max(*address, value));
}
