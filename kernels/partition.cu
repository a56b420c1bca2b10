// The last step of either engine: from any labels to numbered communities and their modularity.

#include "labels.cuh"

// Gives each node the lowest node that it is connected to within its community.
extern "C" __global__ void split_disconnected(const Graph* graphs, const int* earlier, const int* later,
                                              const int* labels, int* parts) {
    const Graph graph = graphs[job_number()];
    for (int node = graph.first_node + lane_number(); node < graph.first_node + graph.nodes; node += WARP)
        parts[node] = node;
    const volatile int* known = parts;  // Other lanes lower them meanwhile, which only saves a round.
    for (bool has_changed = true; in_any_lane(has_changed);) {
        __syncwarp();
        has_changed = false;
        for (int edge = graph.first_edge + lane_number(); edge < graph.first_edge + graph.edges; edge += WARP) {
            const int a = earlier[edge], b = later[edge];
            if (labels[a] != labels[b] || known[a] == known[b]) continue;
            const int lowest = known[min(known[a], known[b])];
            atomicMin(&parts[a], lowest);
            atomicMin(&parts[b], lowest);
            has_changed = true;
        }
    }
}

// Each label is below the batch's number of nodes, and belongs to one graph. `firsts` is NOWHERE and `totals` 0.
extern "C" __global__ void finish_communities(const Graph* graphs, const int* earlier, const int* later,
                                              double resolution, int* labels, int* firsts, int* numbers, int* totals,
                                              int* counts, double* modularities) {
    const Graph graph = graphs[job_number()];
    const int count = renumber(labels + graph.first_node, graph.nodes, firsts, numbers);

    totals += graph.first_node;
    long long inside = 0, squares = 0;
    for (int edge = graph.first_edge + lane_number(); edge < graph.first_edge + graph.edges; edge += WARP) {
        const int a = labels[earlier[edge]], b = labels[later[edge]];
        atomicAdd(&totals[a], 1);
        atomicAdd(&totals[b], 1);
        inside += a == b ? 2 : 0;
    }
    __syncwarp();
    for (int label = lane_number(); label < count; label += WARP) squares += (long long)totals[label] * totals[label];
    inside = sum_of_lanes(inside);
    squares = sum_of_lanes(squares);
    const long long whole = 2 * graph.edges;
    if (lane_number() == 0) {
        counts[job_number()] = count;
        modularities[job_number()] = (double)inside / whole - resolution * ((double)squares / (whole * whole));
    }
}
