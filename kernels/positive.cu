// A function of positive definite matrices, as a sum of inverses of shifted copies.
// A block owns a matrix, and each thread the same entries of it throughout. There are no atomics.
#include "grid.cuh"

constexpr int COLUMNS = 32, ROWS = 8;

template <class Visit> __device__ inline void each_own_entry(int size, Visit visit) {
  for (int i = threadIdx.y; i < size; i += ROWS) {
    for (int j = threadIdx.x; j < size; j += COLUMNS) visit(i, j, i * size + j);
  }
}

// Frobenius's, which no eigenvalue exceeds. Every thread gets it.
__device__ double norm_of(const double* work, int size, double* sums) {
  double own = 0.0;
  each_own_entry(size, [&](int, int, int at) { own += work[at] * work[at]; });
  sums[threadIdx.y * COLUMNS + threadIdx.x] = own;
  __syncthreads();
  if (threadIdx.y == 0) {
    for (int row = 1; row < ROWS; ++row) sums[threadIdx.x] += sums[row * COLUMNS + threadIdx.x];
  }
  __syncthreads();
  double total = 0.0;
  for (int column = 0; column < COLUMNS; ++column) total += sums[column];
  __syncthreads();
  return sqrt(total);
}

// The sweep operator, which leaves the negative of the inverse. False if a pivot was not positive.
__device__ bool invert(double* work, double* row, int size) {
  bool is_positive = true;
  for (int k = 0; k < size; ++k) {
    if (threadIdx.y == k % ROWS) {
      for (int j = threadIdx.x; j < size; j += COLUMNS) row[j] = work[k * size + j];
    }
    __syncthreads();
    const double over = 1.0 / row[k];
    is_positive = is_positive && row[k] > 0.0;
    each_own_entry(size, [&](int i, int j, int at) {
      if (i == k && j == k) work[at] = -over;
      else if (i == k || j == k) work[at] = row[i + j - k] * over;
      else work[at] -= row[i] * row[j] * over;
    });
    __syncthreads();
  }
  return is_positive;
}

// Gives the sum for each matrix over its norm, and that norm: NaN if it is not positive definite.
// Matrices of up to MOST rows lie in shared memory. With MOST = 0, each block has `scratch`.
template <int MOST>
__global__ void sum_of_inverses(const double* __restrict__ matrices, index_t n_items, int size,
                                const int* __restrict__ counts,
                                const double* __restrict__ constants,
                                const double* __restrict__ shifts,
                                const double* __restrict__ weights, int n_levels, int most_terms,
                                double* scratch, double* __restrict__ result,
                                double* __restrict__ norms) {
  __shared__ double room[MOST * (MOST + 1) + 1], sums[ROWS * COLUMNS];
  double* work = MOST ? room : scratch + index_t(blockIdx.x) * size * (size + 1);
  double* row = work + size * size;

  for (index_t item = blockIdx.x; item < n_items; item += gridDim.x) {
    const double* given = matrices + item * size * size;
    double* total = result + item * size * size;
    const auto load = [&](double factor, double shift) {
      each_own_entry(size, [&](int i, int j, int at) {
        work[at] = given[max(i, j) * size + min(i, j)] * factor + (i == j ? shift : 0.0);
      });
    };
    load(1.0, 0.0);
    const double norm = norm_of(work, size, sums);
    load(1.0 / norm, 0.0);
    const bool has_pivots = invert(work, row, size);
    const double condition = norm_of(work, size, sums);
    int level = 0;
    for (double reach = 1.0; level < n_levels && !(condition <= reach); reach *= 2.0) ++level;
    const bool is_positive = has_pivots && level < n_levels;
    if (!is_positive) level = 0;
    if (threadIdx.x == 0 && threadIdx.y == 0) norms[item] = is_positive ? norm : sqrt(-1.0 - norm);

    each_own_entry(size, [&](int i, int j, int at) { total[at] = i == j ? constants[level] : 0.0; });
    for (int term = 0; term < counts[level]; ++term) {
      const double shift = shifts[level * most_terms + term];
      const double weight = weights[level * most_terms + term];
      load(1.0 / (norm * (1.0 + shift)), shift / (1.0 + shift));
      invert(work, row, size);
      each_own_entry(size, [&](int, int, int at) { total[at] -= weight * work[at]; });
    }
  }
}
