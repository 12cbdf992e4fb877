// Box counting. A block marks one point set in a 256x256 bitmap in shared memory. The bitmap is in
// Z order, where a box of any level is a run of consecutive bits.
#include "grid.cuh"

constexpr int THREADS = 128;
constexpr int LEVELS = 8;
constexpr int FRACTION_BITS = 24;
constexpr int WORDS = (1 << 2 * LEVELS) / 32;
constexpr int OWN_WORDS = WORDS / THREADS;  // 512 bits: half of a box at 8 boxes a side

// Puts a zero between each two of eight bits.
__device__ inline unsigned int spread(unsigned int bits) {
  bits = (bits | bits << 4) & 0x0f0fu;
  bits = (bits | bits << 2) & 0x3333u;
  return (bits | bits << 1) & 0x5555u;
}

// `box_of(point)` is row * 256 + column. `counts` has a zero for each level, coarsest first.
template <typename BoxOf>
__device__ inline void count_boxes(index_t n_points, BoxOf box_of, int* counts) {
  __shared__ unsigned int bitmap[WORDS];
  __shared__ unsigned int coarse[2];  // the 8x8 grid
  __shared__ int fine_counts[LEVELS];
  const int thread = threadIdx.x;
  for (int word = thread; word < WORDS; word += THREADS) bitmap[word] = 0;
  if (thread < 2) coarse[thread] = 0;
  if (thread < LEVELS) fine_counts[thread] = 0;
  __syncthreads();

  for (index_t point = thread; point < n_points; point += THREADS) {
    const unsigned int box = box_of(point), z = spread(box >> 8) << 1 | spread(box & 0xffu);
    atomicOr(&bitmap[z / 32], 1u << z % 32);
  }
  __syncthreads();

  int boxes_256 = 0, boxes_128 = 0, boxes_64 = 0;
  unsigned int word_pairs = 0;  // a bit for each box at 32 boxes a side
  for (int step = 0; step < OWN_WORDS; ++step) {
    const int own = (step + thread / 2) % OWN_WORDS;  // staggered across the banks
    const unsigned int word = bitmap[thread * OWN_WORDS + own];
    boxes_256 += __popc(word);
    boxes_128 += __popc((word | word >> 1 | word >> 2 | word >> 3) & 0x11111111u);
    boxes_64 += ((word & 0xffffu) != 0) + (word >> 16 != 0);
    word_pairs |= unsigned(word != 0) << own / 2;
  }
  if (word_pairs != 0) {
    atomicAdd(&fine_counts[7], boxes_256);
    atomicAdd(&fine_counts[6], boxes_128);
    atomicAdd(&fine_counts[5], boxes_64);
    atomicAdd(&fine_counts[4], __popc(word_pairs));
    atomicAdd(&fine_counts[3], ((word_pairs & 0xfu) != 0) + (word_pairs >> 4 != 0));
    atomicOr(&coarse[thread / 64], 1u << thread / 2 % 32);
  }
  __syncthreads();

  if (thread < 3) {
    const int width = 16 >> 2 * thread;  // bits of the 8x8 grid in one box of this level
    for (int bit = 0; bit < 64; bit += width) {
      counts[thread] += (coarse[bit / 32] >> bit % 32 & ((1u << width) - 1)) != 0;
    }
  } else if (thread < LEVELS) {
    counts[thread] = fine_counts[thread];
  }
  __syncthreads();
}

__global__ void point_boxes(const unsigned short* __restrict__ boxes, index_t n_sets,
                            index_t n_points, int* counts) {
  for (index_t set = blockIdx.x; set < n_sets; set += gridDim.x) {
    const auto box_of = [&](index_t point) { return boxes[set * n_points + point]; };
    count_boxes(n_points, box_of, counts + set * LEVELS);
  }
}

// One launch scores a population. `steps` holds two fixed-point coordinates in each word.
__global__ void order_boxes(const unsigned short* __restrict__ orders, index_t n_orders,
                            index_t n_states, const unsigned short* __restrict__ columns,
                            index_t word_length, index_t n_words,
                            const unsigned long long* __restrict__ steps, int* counts) {
  for (index_t candidate = blockIdx.x; candidate < n_orders; candidate += gridDim.x) {
    const unsigned short* order = orders + candidate * n_states;
    const auto box_of = [&](index_t word) {
      unsigned long long packed = 0;
      for (index_t place = 0; place < word_length; ++place) {
        packed += steps[place * n_states + order[columns[place * n_words + word]]];
      }
      return unsigned(packed >> (32 + FRACTION_BITS) << 8 | (packed >> FRACTION_BITS & 0xffu));
    };
    count_boxes(n_words, box_of, counts + candidate * LEVELS);
  }
}
