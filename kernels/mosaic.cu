// AWRP mosaics and plain recurrence plots, area-averaged straight into the image.
// A thread owns one pixel and sums the cells under it, so all threads are busy however small the
// tiles are, and nothing is shared. Neighbouring threads read neighbouring samples.
#include "grid.cuh"
#include "distance.cuh"

// The cells under a pixel along one side: the first, how many, and the share of the pixel that
// each covers. Only the two at the ends can be partly outside it.
struct Span {
  int first, count;
  float head, body, tail;

  __device__ float weight(int k) const { return k == 0 ? head : k == count - 1 ? tail : body; }
};

// On a line of side * size units, all edges of cells and pixels are whole numbers.
__device__ inline Span span_under(index_t pixel, index_t side, index_t size) {
  const index_t start = pixel * side, stop = start + side;
  const index_t first = start / size, last = (stop - 1) / size;
  const float unit = 1.0f / float(side);
  return {int(first), int(last - first + 1), float(min((first + 1) * size, stop) - start) * unit,
          float(size) * unit, float(stop - last * size) * unit};
}

__global__ void mosaic(const float* __restrict__ series, const float* __restrict__ limits,
                       index_t n_series, index_t length, int dimension, int delay, int metric,
                       int tiles, int n_states, int step, int size, float* __restrict__ images) {
  const int side = tiles * n_states;
  for (index_t pixel = first_thread(); pixel < n_series * size * size; pixel += all_threads()) {
    const index_t line = pixel / size, item = line / size;
    const Span rows = span_under(line - item * size, side, size);
    const Span columns = span_under(pixel - line * size, side, size);
    const float* x = series + item * length;
    const float limit = limits[item];

    // The tile, and the state within it, are counted along: the loops over cells divide nothing.
    const int first_j = columns.first % n_states;
    int i = rows.first % n_states;
    int first_window = 2 * (rows.first / n_states * tiles + columns.first / n_states) * step;
    float total = 0.0f;
    for (int row = 0; row < rows.count; ++row) {
      float sum = 0.0f;
      for (int column = 0, j = first_j, lower = first_window; column < columns.count; ++column) {
        const float* window = x + lower + (j >= i ? step : 0);
        const float raw = raw_distance(window + i, window + j, dimension, delay, metric);
        sum += columns.weight(column) * plot_value(raw, limit, metric);
        if (++j == n_states) j = 0, lower += 2 * step;
      }
      total += rows.weight(row) * sum;
      if (++i == n_states) i = 0, first_window += 2 * tiles * step;
    }
    images[pixel] = total;
  }
}
