// SciPy's sosfiltfilt, of each series less its first sample.
// A recursive filter waits on its last sample, so a thread takes one series in one band from end
// to end, with the filter's state in registers. It uses up each cache line that it loads.
#include "grid.cuh"

// Second-order sections in the transposed direct form II. Each has eight numbers: b0 b1 b2, a0 a1
// a2, and its two states after a long run of ones.
template <int SECTIONS>
struct Cascade {
  double design[SECTIONS][8], state[SECTIONS][2];

  __device__ explicit Cascade(const double* numbers) {
    for (int s = 0; s < SECTIONS; ++s) {
      for (int k = 0; k < 8; ++k) design[s][k] = numbers[8 * s + k];
    }
  }

  __device__ void settle(double level) {
    for (int s = 0; s < SECTIONS; ++s) {
      state[s][0] = level * design[s][6];
      state[s][1] = level * design[s][7];
    }
  }

  __device__ double step(double value) {
    for (int s = 0; s < SECTIONS; ++s) {
      const double output = value * design[s][0] + state[s][0];
      state[s][0] = value * design[s][1] - output * design[s][4] + state[s][1];
      state[s][1] = value * design[s][2] - output * design[s][5];
      value = output;
    }
    return value;
  }
};

// `tails` is scratch, (padding, n_series * n_bands). `result` is (n_series, n_bands, length).
template <int SECTIONS>
__global__ void filter_both_ways(const double* __restrict__ series,
                                 const double* __restrict__ designs, index_t n_series,
                                 index_t length, int n_bands, int padding,
                                 double* __restrict__ tails, double* __restrict__ result) {
  const index_t n_jobs = n_series * n_bands;
  for (index_t job = first_thread(); job < n_jobs; job += all_threads()) {
    const double* x = series + job / n_bands * length;
    const double first = x[0], last = x[length - 1] - first;
    double* y = result + job * length;
    Cascade<SECTIONS> filter(designs + job % n_bands * SECTIONS * 8);

    // Each end is reflected through its last point.
    filter.settle(first - x[padding]);
    for (int t = padding; t > 0; --t) filter.step(first - x[t]);
    double edge = 0.0;
    for (index_t t = 0; t < length; ++t) y[t] = edge = filter.step(x[t] - first);
    for (int t = 0; t < padding; ++t) {
      tails[t * n_jobs + job] = edge = filter.step(2 * last - (x[length - 2 - t] - first));
    }

    filter.settle(edge);
    for (int t = padding - 1; t >= 0; --t) filter.step(tails[t * n_jobs + job]);
    for (index_t t = length - 1; t >= 0; --t) y[t] = filter.step(y[t]);
  }
}
