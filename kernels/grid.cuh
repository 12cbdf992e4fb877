// Indices for kernels that stride over their work. NVRTC has no <cstdint>.

using index_t = long long;

__device__ inline index_t first_thread() { return index_t(blockIdx.x) * blockDim.x + threadIdx.x; }

__device__ inline index_t all_threads() { return index_t(gridDim.x) * blockDim.x; }
