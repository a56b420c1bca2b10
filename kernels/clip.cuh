// A clip's signal at 11,025 Hz and its envelope, within those of the batch.

struct Clip {
    long long first_sample, samples, first_box, boxes;
};
