// The sixteen features of gpuemo/ops/segments/_numpy.py. A thread owns one segment, which is a few
// cache lines long, and there are hundreds of thousands in a batch.
#include "grid.cuh"

constexpr double PI = 3.141592653589793, LN2 = 0.6931471805599453, FLAT_POWER = 1e-30;

// A segment less its first sample.
struct Series {
  const double* samples;
  int n;
  __device__ double operator[](int t) const { return samples[t] - samples[0]; }
};

// Least squares of the log of each positive value on the log of its scale.
struct LogLogFit {
  double count = 0, across = 0, up = 0, squares = 0, products = 0;

  __device__ void add(double scale, double value) {
    if (value <= 0) return;
    const double a = log(scale), b = log(value);
    count += 1, across += a, up += b, squares += a * a, products += a * b;
  }

  __device__ double slope(double fallback) const {
    if (count < 2) return fallback;
    return (count * products - across * up) / (count * squares - across * across);
  }
};

__device__ inline double ratio(double top, double bottom, double fallback) {
  return bottom != 0 ? top / bottom : fallback;
}

__device__ inline double log_power(double power) { return log(power > 0 ? power : FLAT_POWER); }

__device__ inline double x_log_x(double value) { return value > 0 ? value * log(value) : 0.0; }

// Hjorth's three, and Katz's and Petrosian's dimensions.
__device__ void shape(Series x, double mean, double* out) {
  const int n = x.n;
  const double mean_slope = x[n - 1] / (n - 1), mean_bend = (x[n - 1] - x[n - 2] - x[1]) / (n - 2);
  double spread = mean * mean, slopes = 0, bends = 0, path = 0, reach = 0, before = 0;
  int turns = 0;
  for (int t = 1; t < n; ++t) {
    const double slope = x[t] - x[t - 1], bend = slope - before - mean_bend;
    spread += (x[t] - mean) * (x[t] - mean);
    slopes += (slope - mean_slope) * (slope - mean_slope);
    path += fabs(slope), reach = fmax(reach, fabs(x[t]));
    if (t > 1) bends += bend * bend, turns += (slope < 0) != (before < 0);
    before = slope;
  }
  out[0] = spread / n;
  out[1] = sqrt(ratio(slopes / (n - 1), out[0], 0));
  out[2] = ratio(sqrt(ratio(bends / (n - 2), slopes / (n - 1), 0)), out[1], 0);
  const double extent = log(ratio(reach, path / (n - 1), 1));
  out[4] = fabs(extent) >= 1e-9 ? log(n - 1.0) / extent : 1.0;
  out[5] = log(double(n)) / log(double(n) * n / (n + 0.4 * turns));
}

__device__ double higuchi(Series x, const double* weights, int n_lags) {
  LogLogFit fit;
  for (int lag = 1; lag <= n_lags; ++lag) {
    double length = 0;
    for (int t = 0; t + lag < x.n; ++t) length += fabs(x[t + lag] - x[t]) * weights[(lag - 1) * x.n + t];
    fit.add(1.0 / lag, length);
  }
  return fit.slope(1);
}

__device__ double hurst(Series x) {
  LogLogFit fit;
  for (int size = 8; size <= x.n; size *= 2) {
    double total = 0, n_blocks = 0;
    for (int first = 0; first + size <= x.n; first += size) {
      double mean = 0, walk = 0, lowest = 1e300, highest = -1e300, squares = 0;
      for (int t = first; t < first + size; ++t) mean += x[t] - x[first];
      mean /= size;
      for (int t = first; t < first + size; ++t) {
        const double deviation = x[t] - x[first] - mean;
        walk += deviation, squares += deviation * deviation;
        lowest = fmin(lowest, walk), highest = fmax(highest, walk);
      }
      if (squares > 0) total += (highest - lowest) / sqrt(squares / size), n_blocks += 1;
    }
    fit.add(size, ratio(total, n_blocks, 0));
  }
  return fit.slope(0.5);
}

// Approximate and sample entropy, of order 2.
__device__ void template_entropies(Series x, double radius, double* out) {
  const int n_long = x.n - 2;
  double short_logs = 0, long_logs = 0, short_pairs = 0, long_pairs = 0;
  double short_product = 1, long_product = 1;  // 32 counts share a logarithm, which is slow
  for (int i = 0; i <= n_long; ++i) {
    const double first = x[i], second = x[i + 1];
    int shorts = 0, longs = 0;
    for (int j = 0; j <= n_long; ++j) {
      if (fabs(first - x[j]) > radius || fabs(second - x[j + 1]) > radius) continue;
      ++shorts;
      if (max(i, j) < n_long) longs += fabs(x[i + 2] - x[j + 2]) <= radius;
    }
    short_product *= shorts;
    short_pairs += i < n_long ? shorts - 1 : 1 - shorts;
    if (i < n_long) long_product *= longs, long_pairs += longs - 1;
    if ((n_long - i) % 32 == 0) {
      short_logs += log(short_product), long_logs += log(long_product);
      short_product = long_product = 1;
    }
  }
  out[10] = short_logs / (n_long + 1) - long_logs / n_long - log((n_long + 1.0) / n_long);
  out[11] = log(ratio(short_pairs, long_pairs, 0.5 * n_long * (n_long - 1)));
}

// Permutation and transfer entropy. Comparing with each code keeps the counts in registers.
__device__ void symbol_entropies(Series x, const double* source, double* out) {
  const int n = x.n - 2;
  const double* own = x.samples;
  int patterns[8] = {}, joint[8] = {};
  for (int t = 0; t < n; ++t) {
    const int pattern = 2 * ((x[t + 1] < x[t]) + (x[t + 2] < x[t])) + (x[t + 2] < x[t + 1]);
    const int rises = 4 * (own[t + 2] > own[t + 1]) + 2 * (own[t + 1] > own[t]) + (source[t + 1] > source[t]);
    for (int code = 0; code < 8; ++code) patterns[code] += code == pattern, joint[code] += code == rises;
  }
  double spread = x_log_x(n), transfer = 0;
#pragma unroll
  for (int code = 0; code < 8; ++code) {
    spread -= x_log_x(patterns[code]);
    const double both_pasts = joint[code] + joint[code ^ 4], history = joint[code] + joint[code ^ 1];
    const double own_past = both_pasts + joint[code ^ 1] + joint[code ^ 5];
    if (joint[code]) transfer += joint[code] * log(joint[code] * own_past / (both_pasts * history));
  }
  out[12] = spread / n / LN2, out[13] = fmax(transfer, 0.0) / n / LN2;
}

__device__ void spectral(const double* spectrum, int n, int first, int last, double sfreq, double* out) {
  const double unit = 1.0 / n;
  double total = 0, in_band = 0, weighted = 0;
  for (int k = 1; k <= n / 2; ++k) {
    const double re = spectrum[2 * k], im = spectrum[2 * k + 1];
    const double power = (re * re + im * im) * (2 * k == n ? 1 : 2) * unit;
    total += power, weighted += x_log_x(power);
    if (first <= k && k <= last) in_band += power;
  }
  out[8] = log_power(in_band / (last - first + 1) / sfreq);
  out[14] = total > 0 ? fmax(log(total) - weighted / total, 0.0) / LN2 : 0.0;
}

__device__ double phase_advance(Series x, double mean, const double* y, double variance) {
  const double scale = ratio(1, variance, 0);
  double total = 0;
  for (int t = 1; t < x.n; ++t) {
    const double along = ((x[t - 1] - mean) * (x[t] - mean) + y[t - 1] * y[t]) * scale;
    const double cross = ((x[t - 1] - mean) * y[t] - y[t - 1] * (x[t] - mean)) * scale;
    if (along * along + cross * cross >= 1e-24) total += atan2(fabs(cross) >= 1e-12 ? cross : 0.0, along);
  }
  return total;
}

// `spectra` holds each segment's real FFT, and `quadratures` its Hilbert transform.
__global__ void segment_features(const double* __restrict__ segments,
                                 const double* __restrict__ sources,
                                 const double* __restrict__ spectra,
                                 const double* __restrict__ quadratures,
                                 const double* __restrict__ weights, index_t n_segments, int n,
                                 int n_lags, int first_bin, int last_bin, double sfreq,
                                 double* __restrict__ result) {
  for (index_t item = first_thread(); item < n_segments; item += all_threads()) {
    const Series x{segments + item * n, n};
    double* out = result + item * 16;
    double total = 0, energy = 0;
    for (int t = 0; t < n; ++t) total += x[t], energy += x.samples[t] * x.samples[t];
    shape(x, total / n, out);
    out[3] = higuchi(x, weights, n_lags);
    out[6] = hurst(x);
    out[7] = (log(2 * PI) + 1 + log_power(out[0])) / 2, out[9] = energy;
    template_entropies(x, 0.2 * sqrt(out[0]), out);
    symbol_entropies(x, sources + item * n, out);
    spectral(spectra + item * 2 * (n / 2 + 1), n, first_bin, last_bin, sfreq, out);
    out[15] = phase_advance(x, total / n, quadratures + item * n, out[0]) / (n - 1) * sfreq / (2 * PI);
  }
}
