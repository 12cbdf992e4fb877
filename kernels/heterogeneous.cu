// Distance moments and histograms of HRQA's sets, with no distance matrix stored.
//
// Sets hold anything from two members to thousands, so the unit of work is the member. Each pairs
// with the half of its set that follows it, around a circle. That meets every pair once, gives all
// threads of a set the same work, spreads a large set over many blocks and packs small sets into
// one warp. Neighbouring threads read neighbouring members.
#include "grid.cuh"

constexpr int THREADS = 64;

template <typename Visit>
__device__ inline void for_each_partner(const float* x, const float* y, index_t member,
                                        index_t start, int size, Visit visit) {
  const int rank = member - start;
  const int n_partners = (size - 1) / 2 + (size % 2 == 0 && rank < size / 2);
  const float own_x = x[member], own_y = y[member];
  for (int step = 1; step <= n_partners; ++step) {
    const index_t partner = member + step - (rank + step < size ? 0 : size);
    const float dx = own_x - x[partner], dy = own_y - y[partner];
    visit(__fadd_rn(__fmul_rn(dx, dx), __fmul_rn(dy, dy)));  // unfused, to bin as NumPy does
  }
}

// Floats that are not negative order as their bits do. `squared_diameters` starts as zeros.
__global__ void set_diameters(const float* __restrict__ x, const float* __restrict__ y,
                              const index_t* __restrict__ owners, index_t n_members,
                              const index_t* __restrict__ starts, const index_t* __restrict__ sizes,
                              unsigned int* squared_diameters) {
  for (index_t member = first_thread(); member < n_members; member += all_threads()) {
    const index_t set = owners[member];
    float largest = 0.0f;
    for_each_partner(x, y, member, starts[set], sizes[set],
                     [&](float squared) { largest = fmaxf(largest, squared); });
    atomicMax(&squared_diameters[set], __float_as_uint(largest));
  }
}

// `sums` is (4, n_members) and `histograms` (n_sets, BINS); both start as zeros.
template <int BINS>
__global__ void member_moments(const float* __restrict__ x, const float* __restrict__ y,
                               const index_t* __restrict__ owners, index_t n_members,
                               const index_t* __restrict__ starts,
                               const index_t* __restrict__ sizes,
                               const float* __restrict__ diameters,
                               const float* __restrict__ pivots, float bin_scale,
                               double* __restrict__ sums, unsigned long long* histograms) {
  __shared__ unsigned int counts[BINS][THREADS];  // a column a thread: no atomics or bank conflicts
  const int thread = threadIdx.x;

  for (index_t member = first_thread(); member < n_members; member += all_threads()) {
    const index_t set = owners[member];
    if (diameters[set] == 0.0f) continue;
    const float pivot = pivots[set], scale = bin_scale / diameters[set];
    for (int bin = 0; bin < BINS; ++bin) counts[bin][thread] = 0;

    float first = 0.0f, second = 0.0f, third = 0.0f, fourth = 0.0f;
    for_each_partner(x, y, member, starts[set], sizes[set], [&](float squared) {
      const float distance = sqrtf(squared), offset = distance - pivot, square = offset * offset;
      first += offset;
      second += square;
      third += square * offset;
      fourth += square * square;
      ++counts[int(distance * scale)][thread];
    });

    sums[member] = first;
    sums[n_members + member] = second;
    sums[2 * n_members + member] = third;
    sums[3 * n_members + member] = fourth;
    for (int bin = 0; bin < BINS; ++bin) {
      const unsigned long long count = counts[bin][thread];
      if (count > 0) atomicAdd(&histograms[set * BINS + bin], count);
    }
  }
}

// Summing in order, not with atomics, makes a window's features the same in any batch.
__global__ void set_moments(const double* __restrict__ member_sums, index_t n_members,
                            const index_t* __restrict__ starts, const index_t* __restrict__ sizes,
                            index_t n_sets, double* __restrict__ set_sums) {
  for (index_t job = first_thread(); job < 4 * n_sets; job += all_threads()) {
    const double* sums = member_sums + job % 4 * n_members + starts[job / 4];
    double total = 0.0;
    for (index_t rank = 0; rank < sizes[job / 4]; ++rank) total += sums[rank];
    set_sums[job] = total;
  }
}
