// Just enough CUDA to build a kernel file for the host. Blocks run in turn. A block's threads are
// fibers that switch at each barrier, in either order, or real threads under ThreadSanitizer.
#include <algorithm>
#include <barrier>
#include <bit>
#include <cmath>
#include <functional>
#include <memory>
#include <string>
#include <thread>
#include <type_traits>
#include <ucontext.h>
#include <vector>

#define __global__ static  // or AddressSanitizer misses the shared arrays of templates
#define __device__
#define __shared__ static

struct Dim { unsigned x = 1, y = 1, z = 1; };
static thread_local Dim threadIdx, blockIdx;
static Dim blockDim, gridDim;

using std::fabs, std::fmax, std::fmin, std::log, std::sqrt;
using std::max;
using std::min;
inline float __fadd_rn(float a, float b) { return a + b; }
inline float __fmul_rn(float a, float b) { return a * b; }
inline int __popc(unsigned bits) { return std::popcount(bits); }
inline unsigned __float_as_uint(float value) { return std::bit_cast<unsigned>(value); }

// Relaxed, as on the device: an atomic orders nothing else, so it hides no missing barrier.
template <class T> T atomicAdd(T* at, T value) { return __atomic_fetch_add(at, value, __ATOMIC_RELAXED); }
template <class T> T atomicOr(T* at, T value) { return __atomic_fetch_or(at, value, __ATOMIC_RELAXED); }
template <class T> T atomicMax(T* at, T value) {
  T old = __atomic_load_n(at, __ATOMIC_RELAXED);
  while (old < value && !__atomic_compare_exchange_n(at, &old, value, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {}
  return old;
}

namespace host {

static std::function<void()> body;

inline Dim thread_index(unsigned flat) { return {flat % blockDim.x, flat / blockDim.x, 0}; }

#ifdef __SANITIZE_THREAD__

static std::barrier<>* barrier;
inline void wait() { barrier->arrive_and_wait(); }

inline bool run_grid(bool) {
  const unsigned n_threads = blockDim.x * blockDim.y;
  std::barrier<> shared(n_threads);
  barrier = &shared;
  std::vector<std::jthread> threads;
  for (unsigned flat = 0; flat < n_threads; ++flat) {
    threads.emplace_back([flat] {
      threadIdx = thread_index(flat);
      for (blockIdx.x = 0; blockIdx.x < gridDim.x; ++blockIdx.x) {
        body();
        wait();
      }
    });
  }
  return true;
}

#else

constexpr size_t STACK_BYTES = 1 << 16;
static ucontext_t scheduler, *running;
static unsigned n_finished;
inline void wait() { swapcontext(running, &scheduler); }

// False if some threads of a block ended while others waited at a barrier.
inline bool run_grid(bool reverse) {
  const unsigned n_threads = blockDim.x * blockDim.y;
  std::vector<ucontext_t> fibers(n_threads);
  const auto stacks = std::make_unique_for_overwrite<char[]>(n_threads * STACK_BYTES);
  for (unsigned block = 0; block < gridDim.x; ++block) {
    blockIdx.x = reverse ? gridDim.x - 1 - block : block;
    for (unsigned flat = 0; flat < n_threads; ++flat) {
      getcontext(&fibers[flat]);
      fibers[flat].uc_stack = {&stacks[flat * STACK_BYTES], 0, STACK_BYTES};
      fibers[flat].uc_link = &scheduler;
      makecontext(&fibers[flat], [] { body(); ++n_finished; }, 0);
      fibers[flat].uc_stack.ss_size = 0;  // or AddressSanitizer forgets the stack at every switch
    }
    for (n_finished = 0; n_finished == 0;) {
      for (unsigned turn = 0; turn < n_threads; ++turn) {
        const unsigned flat = reverse ? n_threads - 1 - turn : turn;
        threadIdx = thread_index(flat);
        swapcontext(&scheduler, running = &fibers[flat]);
      }
    }
    if (n_finished < n_threads) return false;
  }
  return true;
}

#endif

// NumPy's spelling of each parameter's type, with a star for a pointer.
template <class Parameter> std::string type_code() {
  using T = std::remove_cv_t<std::remove_pointer_t<Parameter>>;
  const char* kind = std::is_same_v<T, bool> ? "b" : std::is_floating_point_v<T> ? "f" : std::is_signed_v<T> ? "i" : "u";
  return kind + std::to_string(sizeof(T)) + (std::is_pointer_v<Parameter> ? "* " : " ");
}

template <class... Parameters> const char* signature(void (*)(Parameters...)) {
  static const std::string codes = (type_code<Parameters>() + ...);
  return codes.c_str();
}

// Arguments come as cuLaunchKernel takes them: an array of pointers to their values.
template <class... Parameters>
bool launch(void (*kernel)(Parameters...), const unsigned* sizes, void** arguments, bool reverse) {
  gridDim = {sizes[0]};
  blockDim = {sizes[1], sizes[2]};
  body = [=] {
    [&]<size_t... I>(std::index_sequence<I...>) {
      kernel(*static_cast<Parameters*>(arguments[I])...);
    }(std::index_sequence_for<Parameters...>{});
  };
  return run_grid(reverse);
}

}  // namespace host

inline void __syncthreads() { host::wait(); }

#define EXPORT_KERNEL(...)                                                       \
  extern "C" const char* signature() { return host::signature(&__VA_ARGS__); }   \
  extern "C" bool launch(const unsigned* sizes, void** arguments, bool reverse) { \
    return host::launch(&__VA_ARGS__, sizes, arguments, reverse);                \
  }
