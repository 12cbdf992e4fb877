// Template matches for approximate and sample entropy, in one pass.
// A thread owns one template. The threads of a warp compare theirs with the same other template at
// the same time, so each load is a broadcast from a segment that is already in the L1 cache.
#include "grid.cuh"

// `counts` is (n_series, 2, length - order + 1): matches over `order` samples, then over one more.
__global__ void template_matches(const double* __restrict__ series,
                                 const double* __restrict__ radii, index_t n_series,
                                 index_t length, int order, int* __restrict__ counts) {
  const int n_templates = length - order + 1;
  for (index_t job = first_thread(); job < n_series * n_templates; job += all_threads()) {
    const index_t item = job / n_templates;
    const int i = job % n_templates;
    const double* x = series + item * length;
    const double radius = radii[item];
    int short_matches = 0, long_matches = 0;
    for (int j = 0; j < n_templates; ++j) {
      int k = 0;
      while (k < order && fabs(x[i + k] - x[j + k]) <= radius) ++k;
      if (k < order) continue;
      ++short_matches;
      if (max(i, j) + 1 < n_templates) long_matches += fabs(x[i + k] - x[j + k]) <= radius;
    }
    counts[2 * item * n_templates + i] = short_matches;
    counts[(2 * item + 1) * n_templates + i] = long_matches;
  }
}
