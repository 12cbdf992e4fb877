// Histograms of diagonal and vertical line lengths, with no matrix stored.
// A thread walks one diagonal or one column, and its neighbours the next ones, so loads are
// coalesced. Nearly all lines are short: those are counted in shared memory first.
#include "grid.cuh"
#include "distance.cuh"

constexpr int THREADS = 128;

// `histograms` is (n_series, 2, n_states + 1) and starts as zeros.
__global__ void line_histograms(const float* __restrict__ series, const float* __restrict__ limits,
                                index_t n_series, index_t length, int dimension, int delay,
                                int metric, int first_lag, unsigned long long* histograms) {
  __shared__ unsigned int short_lines[THREADS];
  const int thread = threadIdx.x, n_states = length - index_t(dimension - 1) * delay;
  const index_t across = (n_states + THREADS - 1) / THREADS;

  for (index_t job = blockIdx.x; job < n_series * 2 * across; job += gridDim.x) {
    const index_t plane = job / across, item = plane / 2;
    const bool diagonal = plane % 2 == 0;
    const int line = job % across * THREADS + thread;
    const float* x = series + item * length;
    const float limit = limits[item];
    unsigned long long* histogram = histograms + plane * (n_states + 1);
    short_lines[thread] = 0;
    __syncthreads();

    if (line < n_states && (!diagonal || line >= first_lag)) {
      const int n_cells = diagonal ? n_states - line : n_states;
      int run = 0;
      for (int i = 0; i <= n_cells; ++i) {  // one step past the end closes the last run
        const int j = diagonal ? line + i : line;
        if (i < n_cells && raw_distance(x + i, x + j, dimension, delay, metric) <= limit) {
          ++run;
        } else if (run > 0) {
          if (run < THREADS) atomicAdd(&short_lines[run], 1u);
          else atomicAdd(&histogram[run], 1ull);
          run = 0;
        }
      }
    }
    __syncthreads();
    if (short_lines[thread] > 0) {
      atomicAdd(&histogram[thread], static_cast<unsigned long long>(short_lines[thread]));
    }
  }
}
