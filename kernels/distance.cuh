// Distances between delay-embedded states, bit for bit as gpuemo/ops/_embedding.py defines them.

enum Metric { EUCLIDEAN, MAXIMUM, MANHATTAN };

// The _rn intrinsics are never fused: a fused multiply-add would move cells across a threshold.
__device__ inline float accumulate(float total, float gap, int metric) {
  if (metric == EUCLIDEAN) return __fadd_rn(total, __fmul_rn(gap, gap));
  return metric == MAXIMUM ? fmaxf(total, fabsf(gap)) : total + fabsf(gap);
}

// Between the states that start at a and b; squared if Euclidean.
__device__ inline float raw_distance(const float* a, const float* b, int dimension, int delay,
                                     int metric) {
  float total = 0.0f;
  for (int k = 0; k < dimension; ++k) total = accumulate(total, a[k * delay] - b[k * delay], metric);
  return total;
}

// A negative limit asks for the distance itself.
__device__ inline float plot_value(float raw, float limit, int metric) {
  if (limit >= 0.0f) return raw <= limit ? 1.0f : 0.0f;
  return metric == EUCLIDEAN ? sqrtf(raw) : raw;
}
