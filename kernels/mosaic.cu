// AWRP mosaics and plain recurrence plots, area-averaged straight into the image.
// A block owns one row of pixels. Its threads sum neighbouring columns of cells down into a shared
// strip, then sum the strip across into pixels. There are no atomics, so results are repeatable.
#include "grid.cuh"
#include "distance.cuh"

constexpr int THREADS = 128;

// The share of a pixel that a cell covers. On a line of side * size units all edges are whole.
__device__ inline float coverage(index_t cell, index_t pixel, index_t side, index_t size) {
  const index_t overlap = min((cell + 1) * size, (pixel + 1) * side) - max(cell * size, pixel * side);
  return float(overlap) / float(side);
}

// `images` starts as zeros.
__global__ void mosaic(const float* __restrict__ series, const float* __restrict__ limits,
                       index_t n_series, index_t length, int dimension, int delay, int metric,
                       int tiles, int n_states, int step, int size, float* images) {
  __shared__ float strip[THREADS];
  const int thread = threadIdx.x, side = tiles * n_states;

  for (index_t position = blockIdx.x; position < n_series * size; position += gridDim.x) {
    const index_t item = position / size, p = position % size;
    const int top = p * side / size, bottom = ((p + 1) * side + size - 1) / size;
    const float* x = series + item * length;
    const float limit = limits[item];

    for (int left = 0; left < side; left += THREADS) {
      const int right = min(left + THREADS, side), column = left + thread;
      if (column < right) {
        const int tile_column = column / n_states, j = column % n_states;
        float sum = 0.0f;
        for (int row = top; row < bottom; ++row) {
          const int tile = row / n_states * tiles + tile_column, i = row % n_states;
          const float* window = x + (2 * index_t(tile) + (j >= i)) * step;
          const float raw = raw_distance(window + i, window + j, dimension, delay, metric);
          sum += coverage(row, p, side, size) * plot_value(raw, limit, metric);
        }
        strip[thread] = sum;
      }
      __syncthreads();

      const index_t end = (index_t(right) * size + side - 1) / side;
      for (index_t q = index_t(left) * size / side + thread; q < end; q += THREADS) {
        const int first = max(index_t(left), q * side / size);
        const int last = min(index_t(right), ((q + 1) * side + size - 1) / size);
        float sum = 0.0f;
        for (int cell = first; cell < last; ++cell) {
          sum += coverage(cell, q, side, size) * strip[cell - left];
        }
        images[position * size + q] += sum;
      }
      __syncthreads();
    }
  }
}
