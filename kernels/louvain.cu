// Louvain and Leiden with the labels of asvd_gpu/graph/louvain.py, which explains the steps.
//
// Nodes move one at a time and in the CPU's order; the lanes of the graph's warp share a node's edges. Gains are
// integers, so only ties could part the two. The CPU breaks those by the order in which labels appear among the
// edges, which is therefore kept here too, also in each new level.

#include "labels.cuh"

constexpr int NODE_ROWS = 12, EDGE_ROWS = 8;

struct Prices {
    long long link, size;
};

struct Level {
    int *offsets, *strengths, *neighbours, *weights;
};

// A graph's share of the scratch memory. Two levels take turns in it.
struct Room {
    int *nodes, *edges;
    int node_stride, edge_stride;

    __device__ Room(Graph graph, int* node_room, int* edge_room)
        : nodes(node_room + NODE_ROWS * (graph.first_node + job_number())),
          edges(edge_room + EDGE_ROWS * graph.first_edge),
          node_stride(graph.nodes + 1),
          edge_stride(2 * graph.edges) {}

    __device__ int* row(int number) const { return nodes + number * node_stride; }
    __device__ Level level(int depth) const {
        const int turn = 2 * (depth % 2);
        return {row(turn), row(turn + 1), edges + turn * edge_stride, edges + (turn + 1) * edge_stride};
    }
    __device__ int* labels() const { return row(4); }
    __device__ int* parts() const { return row(5); }
    __device__ int* totals() const { return row(6); }
    // For each label, the weight of the edges that lead to it and the first of them. At rest, 0 and NOWHERE.
    __device__ int* links() const { return row(7); }
    __device__ int* firsts() const { return row(8); }
    __device__ int* spare(int number) const { return row(9 + number); }
};

// The best of the labels offered to it, where the higher rank wins a tie, and the gain of the second best.
struct Choice {
    long long gain, second_gain;
    int rank;

    __device__ void offer(long long other_gain, int other_rank) {
        second_gain = max(second_gain, min(gain, other_gain));
        if (other_gain > gain || (other_gain == gain && other_rank > rank)) gain = other_gain, rank = other_rank;
    }

    __device__ void join_lanes() {
        for (int step = 1; step < WARP; step *= 2) {
            second_gain = max(second_gain, __shfl_xor_sync(ALL_LANES, second_gain, step));
            const long long other_gain = __shfl_xor_sync(ALL_LANES, gain, step);
            offer(other_gain, __shfl_xor_sync(ALL_LANES, rank, step));
        }
    }
};

constexpr long long NO_GAIN = -0x7fffffffffffffffLL;

__device__ inline void tally(Room room, int label, int weight, int position) {
    atomicAdd(&room.links()[label], weight);
    atomicMin(&room.firsts()[label], position);
}

__device__ inline void forget(Room room, int label) { room.links()[label] = 0, room.firsts()[label] = NOWHERE; }

__device__ inline void sum_strengths(Level level, int size, const int* labels, int* totals) {
    for (int label = lane_number(); label < size; label += WARP) totals[label] = 0;
    __syncwarp();
    for (int node = lane_number(); node < size; node += WARP) atomicAdd(&totals[labels[node]], level.strengths[node]);
    __syncwarp();
}

__device__ inline void move_node(Room room, Level level, Prices prices, int node, long long* leads) {
    int *labels = room.labels(), *totals = room.totals();
    const int first = level.offsets[node] + lane_number(), end = level.offsets[node + 1];
    const int home = labels[node], strength = level.strengths[node];
    const long long cost = prices.size * strength;
    for (int edge = first; edge < end; edge += WARP)
        tally(room, labels[level.neighbours[edge]], level.weights[edge], edge);
    __syncwarp();

    Choice choice = {NO_GAIN, 0, 0};
    for (int edge = first; edge < end; edge += WARP) {
        const int label = labels[level.neighbours[edge]];
        if (label != home && room.firsts()[label] == edge)
            choice.offer(prices.link * room.links()[label] - cost * totals[label], edge);
    }
    choice.join_lanes();
    choice.offer(prices.link * room.links()[home] - cost * (totals[home] - strength), NOWHERE);
    const int best = choice.rank == NOWHERE ? home : labels[level.neighbours[choice.rank]];
    __syncwarp();

    for (int edge = first; edge < end; edge += WARP) {
        const int other = level.neighbours[edge], label = labels[other];
        forget(room, label);
        if (best != home) leads[other] -= (1 + (label == home) - 2 * (label == best)) * prices.link * level.weights[edge];
    }
    if (lane_number() == 0) {
        totals[home] -= strength;
        totals[best] += strength;
        labels[node] = best;
        leads[node] = max(choice.gain - choice.second_gain, 0LL);
    }
    __syncwarp();
}

__device__ inline void move_nodes(Room room, Level level, int size, Prices prices, const int* order, long long* leads) {
    int* sweep = room.spare(0);
    for (int node = lane_number(); node < size; node += WARP) leads[node] = -1;
    sum_strengths(level, size, room.labels(), room.totals());
    for (;;) {
        int queued = 0;
        for (int position = lane_number(); position - lane_number() < size; position += WARP) {
            const bool is_due = position < size && leads[order[position]] < 0;
            const int place = line_up(is_due, queued);
            if (is_due) sweep[place] = order[position];
        }
        __syncwarp();
        if (!queued) return;
        for (int position = 0; position < queued; ++position) move_node(room, level, prices, sweep[position], leads);
    }
}

// Splits the communities into `parts`, which start as single nodes.
__device__ inline void refine(Room room, Level level, int size, Prices prices, const int* order) {
    int *labels = room.labels(), *parts = room.parts(), *totals = room.totals();
    int *community_totals = room.spare(0), *outward = room.spare(1);
    for (int node = lane_number(); node < size; node += WARP) {
        parts[node] = node, totals[node] = level.strengths[node], outward[node] = 0;
        for (int edge = level.offsets[node]; edge < level.offsets[node + 1]; ++edge)
            if (labels[level.neighbours[edge]] == labels[node]) outward[node] += level.weights[edge];
    }
    sum_strengths(level, size, labels, community_totals);
    for (int position = 0; position < size; ++position) {
        const int node = order[position], whole = community_totals[labels[node]], strength = level.strengths[node];
        const auto is_well_connected = [&](int part) {
            return prices.link * outward[part] >= prices.size * totals[part] * (whole - totals[part]);
        };
        if (totals[node] != strength || !is_well_connected(node)) continue;
        const int first = level.offsets[node] + lane_number(), end = level.offsets[node + 1];
        for (int edge = first; edge < end; edge += WARP)
            if (labels[level.neighbours[edge]] == labels[node])
                tally(room, parts[level.neighbours[edge]], level.weights[edge], edge);
        __syncwarp();

        Choice choice = {NO_GAIN, 0, 0};
        for (int edge = first; edge < end; edge += WARP) {
            const int part = parts[level.neighbours[edge]];
            if (room.firsts()[part] == edge && is_well_connected(part))
                choice.offer(prices.link * room.links()[part] - prices.size * strength * totals[part], -edge);
        }
        choice.join_lanes();
        __syncwarp();
        if (lane_number() == 0 && choice.gain >= 0) {
            const int best = parts[level.neighbours[-choice.rank]];
            parts[node] = best;
            totals[best] += strength;
            outward[best] += outward[node] - 2 * room.links()[best];
        }
        __syncwarp();
        for (int edge = first; edge < end; edge += WARP) forget(room, parts[level.neighbours[edge]]);
        __syncwarp();
    }
}

__device__ inline void aggregate(Room room, Level level, int size, Level next, int count) {
    const int lane = lane_number(), *parts = room.parts();
    int *first_member = room.spare(0), *next_member = room.spare(1);
    for (int part = lane; part < count; part += WARP) first_member[part] = NOWHERE;
    sum_strengths(level, size, parts, next.strengths);
    for (int node = 0; node < size && lane == 0; ++node) {
        next_member[node] = first_member[parts[node]];
        first_member[parts[node]] = node;
    }
    __syncwarp();
    int filled = 0, position = lane;
    for (int part = 0; part < count; ++part) {
        const int start = filled;
        for (int member = first_member[part]; member != NOWHERE; member = next_member[member]) {
            const int end = level.offsets[member + 1];
            for (int edge = level.offsets[member] + lane; edge - lane < end; edge += WARP, position += WARP) {
                const int other = edge < end ? parts[level.neighbours[edge]] : part;
                if (other != part) tally(room, other, level.weights[edge], position);
                __syncwarp();
                const bool is_new = other != part && room.firsts()[other] == position;
                const int slot = line_up(is_new, filled);
                if (is_new) next.neighbours[slot] = other;
                __syncwarp();
            }
        }
        __syncwarp();
        for (int slot = start + lane; slot < filled; slot += WARP) {
            next.weights[slot] = room.links()[next.neighbours[slot]];
            forget(room, next.neighbours[slot]);
        }
        if (lane == 0) next.offsets[part] = start, next.offsets[part + 1] = filled;
        __syncwarp();
    }
}

// Lists each node's neighbours: those to its left from the nearest, and then those to its right.
extern "C" __global__ void first_level(const Graph* graphs, const long long* left_offsets, const int* earlier,
                                       int* node_room, int* edge_room, int* members) {
    const Graph graph = graphs[job_number()];
    const Room room(graph, node_room, edge_room);
    const Level level = room.level(0);
    const int lane = lane_number(), size = graph.nodes;
    int* next_free = room.spare(0);
    left_offsets += graph.first_node, members += graph.first_node;
    for (int node = lane; node < size; node += WARP) {
        level.strengths[node] = left_offsets[node + 1] - left_offsets[node];
        members[node] = room.labels()[node] = node;
        forget(room, node);
    }
    __syncwarp();
    for (int edge = lane; edge < graph.edges; edge += WARP) {
        atomicAdd(&level.strengths[earlier[graph.first_edge + edge] - graph.first_node], 1);
        level.weights[2 * edge] = level.weights[2 * edge + 1] = 1;
    }
    __syncwarp();
    int total = 0;
    for (int node = lane; node - lane < size; node += WARP) {
        const int start = lay_out(node < size ? level.strengths[node] : 0, total);
        if (node >= size) continue;
        level.offsets[node] = start;
        next_free[node] = start + left_offsets[node + 1] - left_offsets[node];
    }
    if (lane == 0) level.offsets[size] = total;
    for (int node = 0; node < size; ++node) {
        __syncwarp();
        for (int edge = lane; edge < left_offsets[node + 1] - left_offsets[node]; edge += WARP) {
            const int other = earlier[left_offsets[node] + edge] - graph.first_node;
            level.neighbours[level.offsets[node] + edge] = other;
            level.neighbours[next_free[other]++] = node;
        }
    }
}

// Takes a graph one level further, and gives the next one's size. If nothing merges, that stays 0, and `members`
// change from the nodes of the level to their communities, numbered through the batch.
extern "C" __global__ void next_level(const Graph* graphs, const Prices* all_prices, const int* sizes, const int* orders,
                                      int depth, int is_leiden, int* node_room, int* edge_room, long long* leads,
                                      int* members, int* next_sizes) {
    const int lane = lane_number(), size = sizes[job_number()];
    if (!size) return;
    const Graph graph = graphs[job_number()];
    const Prices prices = all_prices[job_number()];
    const Room room(graph, node_room, edge_room);
    int *labels = room.labels(), *parts = room.parts(), *inherited = room.spare(2);
    orders += graph.first_node, members += graph.first_node;

    move_nodes(room, room.level(depth), size, prices, orders, leads + graph.first_node);
    if (is_leiden) refine(room, room.level(depth), size, prices, orders);
    else for (int node = lane; node < size; node += WARP) parts[node] = labels[node];
    __syncwarp();
    const int count = renumber(parts, size, room.firsts(), room.spare(0));
    for (int node = lane; node < graph.nodes; node += WARP)
        members[node] = count == size ? graph.first_node + labels[members[node]] : parts[members[node]];
    if (count == size) return;

    aggregate(room, room.level(depth), size, room.level(depth + 1), count);
    renumber(labels, size, room.firsts(), room.spare(0));
    for (int node = lane; node < size; node += WARP) inherited[parts[node]] = labels[node];
    __syncwarp();
    for (int part = lane; part < count; part += WARP) labels[part] = inherited[part];
    if (lane == 0) next_sizes[job_number()] = count;
}
