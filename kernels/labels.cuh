// What the kernels that find and finish communities share. One warp works on each graph.

#include "threads.cuh"

constexpr int NOWHERE = 0x7fffffff;

// Nodes are numbered through the whole batch, and so are edges.
struct Graph {
    long long first_node, nodes, first_edge, edges;
};

// Numbers the labels from 0 by first appearance, and returns their count.
// `firsts` and `numbers` have a place for each label; `firsts` is NOWHERE before and after.
__device__ inline int renumber(int* labels, int size, int* firsts, int* numbers) {
    const int lane = lane_number();
    for (int node = lane; node < size; node += WARP) atomicMin(&firsts[labels[node]], node);
    __syncwarp();
    int count = 0;
    for (int node = lane; node - lane < size; node += WARP) {
        const bool is_first = node < size && firsts[labels[node]] == node;
        const int number = line_up(is_first, count);
        if (is_first) numbers[labels[node]] = number;
    }
    __syncwarp();
    for (int node = lane; node < size; node += WARP) {
        firsts[labels[node]] = NOWHERE;
        labels[node] = numbers[labels[node]];
    }
    __syncwarp();
    return count;
}
