// What the CUDA compiler would supply, for a processor that runs the threads of a launch one after another.
#include <math.h>
#include <ucontext.h>

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <cstring>
#include <initializer_list>
#include <limits>
#include <stdexcept>
#include <type_traits>
#include <utility>

#define __device__
#define __host__
#define __global__
#define __shared__ static
#define __forceinline__ inline
#define __noinline__
#define __popc __builtin_popcount
#define __popcll __builtin_popcountll
#define THRUST_NAMESPACE_BEGIN namespace thrust {
#define THRUST_NAMESPACE_END }

struct Dimensions { unsigned x; };
static Dimensions gridDim, blockDim, blockIdx, threadIdx;

using std::isfinite, std::isinf, std::isnan, std::max, std::min, std::signbit;
inline void sincospif(float x, float* sine, float* cosine) {
    *sine = float(sin(M_PI * x));
    *cosine = float(cos(M_PI * x));
}
template <class T> T atomicAdd(T* address, T value) { return std::exchange(*address, *address + value); }

// Where threads wait for each other, as in a reduction, each gets a stack of its fiber and yields at the barrier.
namespace host {
constexpr int MOST_THREADS_PER_BLOCK = 1024;
struct Fiber { ucontext_t context; bool done; char stack[1 << 14]; };
static ucontext_t scheduler;
static Fiber* fibers;
static void (*body)();
static void** arguments;

inline void run_block_in_fibers() {
    for (unsigned thread = 0; thread < blockDim.x; ++thread) {
        Fiber& fiber = fibers[thread];
        getcontext(&fiber.context);
        fiber.context.uc_stack = {fiber.stack, 0, sizeof fiber.stack};
        fiber.context.uc_link = &scheduler;
        fiber.done = false;
        makecontext(&fiber.context, [] {
            body();
            fibers[threadIdx.x].done = true;
        }, 0);
    }
    // Each round takes every unfinished thread to its next barrier.
    for (bool any_ran = true; any_ran;) {
        any_ran = false;
        for (threadIdx.x = 0; threadIdx.x < blockDim.x; ++threadIdx.x) {
            if (fibers[threadIdx.x].done) continue;
            swapcontext(&scheduler, &fibers[threadIdx.x].context);
            any_ran = true;
        }
    }
}

// Calls a kernel with the launch's arguments, which are the addresses of its parameters.
template <class... P, size_t... I> void call(void kernel(P...), std::index_sequence<I...>) {
    kernel(*static_cast<P*>(arguments[I])...);
}
template <class... P> void call(void kernel(P...)) { call(kernel, std::index_sequence_for<P...>()); }

// Blocks run from the last to the first, so that nothing can rely on their order.
template <bool Barriers> void launch(void (*thread)(), unsigned blocks, unsigned threads, void** values) {
    gridDim.x = blocks;
    blockDim.x = threads;
    body = thread;
    arguments = values;
    if (Barriers && !fibers) fibers = new Fiber[MOST_THREADS_PER_BLOCK];
    for (blockIdx.x = blocks; blockIdx.x--;) {
        if constexpr (Barriers) run_block_in_fibers();
        else for (threadIdx.x = 0; threadIdx.x < threads; ++threadIdx.x) thread();
    }
}
}  // namespace host

inline void __syncthreads() { swapcontext(&host::fibers[threadIdx.x].context, &host::scheduler); }
