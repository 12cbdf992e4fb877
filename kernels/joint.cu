// The covariance between channels' recurrence plots, with no plot stored.
// A block owns 32 × 32 pairs of channels. For 32 pairs of states at a time it puts the channels'
// values into shared memory, and multiplies them there. There are no atomics.
#include "grid.cuh"
#include "distance.cuh"

constexpr int TILE = 32, ROWS = 8, OWN = TILE / ROWS;

// `limits` is (n_items, n_channels), and `result` (n_items, n_channels, n_channels).
__global__ void recurrence_covariance(const float* __restrict__ signals,
                                      const float* __restrict__ limits, index_t n_items,
                                      int n_channels, index_t length, int dimension, int delay,
                                      int metric, int stride, int theiler,
                                      double* __restrict__ result) {
  __shared__ float values[2][TILE][TILE + 1];  // the tile's rows, then its columns
  const int lane = threadIdx.x, across = (n_channels + TILE - 1) / TILE;
  const int n_states = (length - index_t(dimension - 1) * delay + stride - 1) / stride;
  const double n_pairs = 0.5 * (n_states - theiler) * (n_states - theiler + 1);

  for (index_t job = blockIdx.x; job < n_items * across * across; job += gridDim.x) {
    const index_t item = job / (across * across);
    const int top = job / across % across * TILE, left = job % across * TILE;
    if (top > left) continue;  // the tile above the diagonal writes this one too
    const int column_side = top < left;
    double products[OWN] = {}, row_sums[OWN] = {}, column_sum = 0.0;

    for (int i = 0; i + theiler < n_states; ++i) {
      // Float32 over one state's pairs, and float64 between states: few cards are quick at that.
      float partial[OWN] = {}, row_parts[OWN] = {}, column_part = 0.0f;
      for (int first = i + theiler; first < n_states; first += TILE) {
        for (int side = 0; side <= column_side; ++side) {
          for (int row = threadIdx.y; row < TILE; row += ROWS) {
            const int channel = (side ? left : top) + row, j = first + lane;
            float value = 0.0f;
            if (channel < n_channels && j < n_states) {
              const float* x = signals + (item * n_channels + channel) * length;
              const float raw = raw_distance(x + i * stride, x + j * stride, dimension, delay, metric);
              value = plot_value(raw, limits[item * n_channels + channel], metric);
            }
            values[side][row][lane] = value;
          }
        }
        __syncthreads();
        for (int pair = 0; pair < TILE; ++pair) {
          const float right = values[column_side][lane][pair];
          column_part += right;
          for (int k = 0; k < OWN; ++k) {
            const float own = values[0][threadIdx.y + k * ROWS][pair];
            partial[k] += own * right;
            row_parts[k] += own;
          }
        }
        __syncthreads();
      }
      column_sum += column_part;
      for (int k = 0; k < OWN; ++k) {
        products[k] += partial[k];
        row_sums[k] += row_parts[k];
      }
    }

    double* matrix = result + item * n_channels * n_channels;
    for (int k = 0; k < OWN; ++k) {
      const int a = top + threadIdx.y + k * ROWS, b = left + lane;
      if (a <= b && b < n_channels) {
        const double value = (products[k] - row_sums[k] * column_sum / n_pairs) / n_pairs;
        matrix[a * n_channels + b] = matrix[b * n_channels + a] = value;
      }
    }
  }
}
