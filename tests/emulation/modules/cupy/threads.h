// Runs a kernel's threads on the CPU. Each thread of a block is a fibre; blocks run one by one.
//
// A warp runs as far ahead as the block's barriers allow, and a lane as far as the next warp-wide call, in an order
// that the test chooses.
#include <ucontext.h>

#include <numeric>
#include <random>
#include <string>
#include <vector>

struct Index { unsigned x, y; };
static Index threadIdx, blockIdx, blockDim, gridDim;

enum State { READY, AT_WARP_CALL, AT_BARRIER, DONE };
enum WarpCall { WARP_BARRIER, BALLOT, SHUFFLE };

struct Fibre {
    void* jump[5];
    State state;
    WarpCall call;
    u32 offered;
    // How many barriers it has passed. Nothing else orders memory: neither a ballot nor a shuffle does.
    u32 block_barriers, warp_barriers;
    std::vector<char> stack;
};

static std::vector<Fibre> fibres;
static void* scheduler[5];
static unsigned threads_to_run[32], count_to_run;  // The running warp's threads that have not had their turn.
static u32 exchanged[32][32];
static void (*kernel)(void**);
static void** kernel_arguments;
static std::string fault;

// swapcontext makes a system call, which at millions of switches is too slow; it only starts the fibres.
[[gnu::noipa]] static void jump_to(void** target) { __builtin_longjmp(target, 1); }

[[gnu::noipa]] static void switch_from(void** own, void** target) {
    if (!__builtin_setjmp(own)) jump_to(target);
}

// Gives the turn to the warp's next thread, or after the last to the scheduler.
INLINE void pass_turn(void** own) {
    if (!count_to_run) return switch_from(own, scheduler);
    threadIdx.x = threads_to_run[--count_to_run];
    switch_from(own, fibres[threadIdx.x].jump);
}

// This and its callers are inlined, since the processor mispredicts each return that follows a switch.
INLINE void wait(State state) {
    fibres[threadIdx.x].state = state;
    pass_turn(fibres[threadIdx.x].jump);
}

// Ends the launch. The fibre is never resumed.
[[noreturn, gnu::cold, gnu::noinline]] static void fail(const char* reason) {
    fault = reason;
    count_to_run = 0;
    wait(DONE);
    __builtin_unreachable();
}

static void live() {
    for (;;) {
        wait(DONE);
        kernel(kernel_arguments);
    }
}

[[gnu::noipa]] static void start(Fibre& fibre) {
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

// Runs the lanes up to the block's next barrier, or to their end.
static void run_warp(unsigned warp, const std::vector<unsigned>& lanes) {
    Fibre* own = &fibres[warp * 32];
    while (fault.empty()) {
        for (unsigned turn = 0; turn < 32; ++turn) threads_to_run[31 - turn] = warp * 32 + lanes[turn];
        count_to_run = 32;
        pass_turn(scheduler);
        if (!fault.empty()) return;
        int calling = 0;
        for (unsigned lane = 0; lane < 32; ++lane) calling += own[lane].state == AT_WARP_CALL;
        if (!calling) return;
        for (unsigned lane = 0; lane < 32; ++lane) {
            if (calling < 32 || own[lane].call != own[0].call) fault = "lanes diverged at a warp-wide call";
            exchanged[warp][lane] = own[lane].offered;
            own[lane].state = READY;
        }
    }
}

static void run_block(int order, std::mt19937& random) {
    for (Fibre& fibre : fibres) fibre.state = READY, fibre.block_barriers = fibre.warp_barriers = 0;
    for (unsigned waiting = blockDim.x; waiting && fault.empty();) {
        for (unsigned warp : in_order(blockDim.x / 32, order, random)) run_warp(warp, in_order(32, order, random));
        waiting = 0;
        for (Fibre& fibre : fibres)
            if (fibre.state == AT_BARRIER) fibre.state = READY, ++waiting;
        if (waiting && waiting < blockDim.x && fault.empty()) fault = "threads diverged at a barrier";
    }
}

// Waits for the warp's other lanes, and returns what each has offered.
INLINE const u32* exchange(u32 mask, WarpCall call, u32 value) {
    if (mask != ~0u) fail("a warp-wide call does not name all lanes");
    fibres[threadIdx.x].call = call;
    fibres[threadIdx.x].offered = value;
    wait(AT_WARP_CALL);
    return exchanged[threadIdx.x / 32];
}

INLINE void sync_block() {
    wait(AT_BARRIER);
    ++fibres[threadIdx.x].block_barriers;
}

INLINE void sync_warp(u32 mask) {
    exchange(mask, WARP_BARRIER, 0);
    ++fibres[threadIdx.x].warp_barriers;
}

INLINE u32 ballot(u32 mask, bool condition) {
    const u32* offered = exchange(mask, BALLOT, condition);
    u32 votes = 0;
    for (int lane = 0; lane < 32; ++lane) votes |= offered[lane] << lane;
    return votes;
}

INLINE u32 shuffle(u32 mask, u32 value, u32 lane, u32 limits) {
    if (limits != 31) fail("a shuffle is narrower than the warp");
    return exchange(mask, SHUFFLE, value)[lane % 32];
}
