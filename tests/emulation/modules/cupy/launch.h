// Runs one launch, and counts its instructions. _kernels.py has the same `Launch`.

// Of one basic block, or summed: all instructions, those that compute in float64, and the multiply-adds.
struct Cost {
    u64 all, doubles, multiply_adds;
};

struct Launch {
    u64 grid_x, grid_y, threads, order, is_counted, region_count;
    Region* regions;
    void** arguments;
    Cost cost;
};

static Launch* current_launch;
static std::vector<u32> most_visits[32];

// How often a thread has entered each basic block. A warp pays for a block as often as its busiest lane enters it.
template <int BLOCKS>
struct Visits {
    u32 counts[BLOCKS] = {};
    const Cost* costs;

    explicit Visits(const Cost* costs) : costs(costs) {}
    [[gnu::always_inline]] void enter(int block) { ++counts[block]; }

    ~Visits() {
        if (!current_launch->is_counted) return;
        std::vector<u32>& most = most_visits[threadIdx.x / 32];
        most.resize(BLOCKS);
        for (int block = 0; block < BLOCKS; ++block) {
            if (counts[block] <= most[block]) continue;
            const u64 more = counts[block] - std::exchange(most[block], counts[block]);
            current_launch->cost.all += more * costs[block].all;
            current_launch->cost.doubles += more * costs[block].doubles;
            current_launch->cost.multiply_adds += more * costs[block].multiply_adds;
        }
    }
};

// Returns what went wrong, or an empty text.
static const char* run(Launch& launch, void (*function)(void**)) {
    const bool is_valid_grid = launch.grid_x && launch.grid_y && launch.grid_y <= 65535;
    if (!is_valid_grid || !launch.threads || launch.threads % 32 || launch.threads > 1024) return "an invalid launch";
    current_launch = &launch, kernel = function, kernel_arguments = launch.arguments;
    gridDim = {(unsigned)launch.grid_x, (unsigned)launch.grid_y}, blockDim.x = launch.threads;
    fault.clear();
    regions.assign(launch.regions, launch.regions + launch.region_count);
    for (Region& region : regions)
        region.histories = region.is_const ? nullptr : (History*)calloc(region.size / region.element_size, sizeof(History));
    fibres.resize(launch.threads);
    for (threadIdx.x = 0; threadIdx.x < launch.threads; ++threadIdx.x) start(fibres[threadIdx.x]);

    std::mt19937 random(launch.order);
    for (unsigned block : in_order(gridDim.x * gridDim.y, launch.order, random)) {
        blockIdx = {block % gridDim.x, block / gridDim.x};
        clear_shared_memory();
        for (std::vector<u32>& most : most_visits) most.clear();
        run_block(launch.order, random);
        if (!fault.empty()) break;
    }
    for (Region& region : regions) free(region.histories);
    return fault.c_str();
}
