// Full recurrence matrices. A block fills a 32x32 tile from coordinates staged in shared memory,
// and each warp writes one row of it at a time, so stores are coalesced.
#include "grid.cuh"
#include "distance.cuh"

constexpr int TILE = 32;
constexpr int TILE_ROWS = 8;  // blocks are TILE x TILE_ROWS threads
constexpr int CELLS = TILE / TILE_ROWS;

template <typename Cell>
__global__ void recurrence_matrix(const float* __restrict__ series,
                                  const float* __restrict__ limits, index_t n_series,
                                  index_t length, int dimension, int delay, int metric,
                                  Cell* __restrict__ result) {
  __shared__ float row_states[TILE_ROWS][TILE];
  __shared__ float column_states[TILE_ROWS][TILE];
  const int lane = threadIdx.x, warp = threadIdx.y;
  const index_t n_states = length - index_t(dimension - 1) * delay;
  const index_t across = (n_states + TILE - 1) / TILE;

  for (index_t tile = blockIdx.x; tile < n_series * across * across; tile += gridDim.x) {
    const index_t item = tile / (across * across);
    const index_t top = tile / across % across * TILE, column = tile % across * TILE + lane;
    float raw[CELLS] = {};

    for (int first = 0; first < dimension; first += TILE_ROWS) {
      if (first + warp < dimension) {
        const float* x = series + item * length + index_t(first + warp) * delay;
        row_states[warp][lane] = top + lane < n_states ? x[top + lane] : 0.0f;
        column_states[warp][lane] = column < n_states ? x[column] : 0.0f;
      }
      __syncthreads();
      for (int k = 0; k < TILE_ROWS && first + k < dimension; ++k) {
#pragma unroll
        for (int cell = 0; cell < CELLS; ++cell) {
          const float gap = row_states[k][warp + cell * TILE_ROWS] - column_states[k][lane];
          raw[cell] = accumulate(raw[cell], gap, metric);
        }
      }
      __syncthreads();
    }

#pragma unroll
    for (int cell = 0; cell < CELLS; ++cell) {
      const index_t row = top + warp + cell * TILE_ROWS;
      if (row < n_states && column < n_states) {
        result[(item * n_states + row) * n_states + column] =
            Cell(plot_value(raw[cell], limits[item], metric));
      }
    }
  }
}
