// The runtime and driver calls that CuPy's compiled core makes, on host memory. Each has the name that CuPy gives it.
#include <sys/mman.h>

#include <cstdint>
#include <cstring>
#include <map>
#include <vector>

extern "C" {
// Python's, without its headers.
extern char _Py_NoneStruct;
void Py_IncRef(void*);
void* PyLong_FromLong(long);

// Settings and counters, which emulated_gpu.py reads and writes. Sizes are in bytes.
size_t devices;               // how many GPUs there are
size_t capacity;              // of their memory
size_t dry;                   // whether copies and kernels are skipped
size_t used, peak;            // device memory: now, and at most since the last reset
size_t pinned;                // host memory that is pinned
size_t uploaded, downloaded;  // copied to and from the device
size_t overlapped;            // launches that began while a copy was under way
size_t waits;                 // for a stream or an event
size_t faults;                // background copies that were not pinned, or did not wait for the last launch
size_t devices_used;          // a bit for each GPU that has had a launch
size_t next_function;         // the handle of the kernel that was compiled last

// These raise CuPy's error for a status, and run a kernel.
void* (*check_status)(int status, int);
void (*on_launch)(intptr_t function, unsigned blocks, unsigned threads, intptr_t arguments);
}

namespace {

// CUDA's numbers for errors, directions of copies, and attributes of a device.
constexpr int OUT_OF_MEMORY = 2, NO_DRIVER = 35;
constexpr int TO_DEVICE = 1, TO_HOST = 2;
constexpr int MULTIPROCESSOR_COUNT = 16, MAJOR_VERSION = 75, MINOR_VERSION = 76, SINGLE_TO_DOUBLE_RATIO = 87;

struct Copy { intptr_t to, from; size_t size; intptr_t started_at; };

thread_local int device;
std::map<intptr_t, size_t> device_sizes, pinned_sizes;
// A copy on a stream of its own happens as late as it may: when something waits for it.
std::vector<Copy> under_way;
std::map<intptr_t, intptr_t> recorded_at;
// Time is counted in ticks, one for each launch, copy, event or new handle.
intptr_t ticks, last_launch, waited_until;

// A Cython function that has no result returns Python's None.
void* none() {
    Py_IncRef(&_Py_NoneStruct);
    return &_Py_NoneStruct;
}

// Pages that are never touched cost nothing, so a dry run can pretend to have many gigabytes.
intptr_t mapped(size_t size) {
    return intptr_t(mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
}

void* unmapped(std::map<intptr_t, size_t>& sizes, size_t& total, intptr_t address) {
    munmap((void*)address, sizes[address]);
    total -= sizes[address];
    sizes.erase(address);
    return none();
}

void* finish_copies(intptr_t until) {
    ++waits;
    while (!under_way.empty() && under_way[0].started_at <= until) {
        if (!dry) memcpy((void*)under_way[0].to, (void*)under_way[0].from, under_way[0].size);
        under_way.erase(under_way.begin());
    }
    return none();
}

}  // namespace

extern "C" {
int host_getDeviceCount() {
    if (devices) return int(devices);
    check_status(NO_DRIVER, 0);
    return -1;
}
int host_getDevice() { return device; }
void* host_setDevice(int number) {
    device = number;
    return none();
}
int host_driverGetVersion() { return devices ? 13000 : 0; }
// This is a workstation GPU: sm_86, 36 multiprocessors, and float64 at a 64th of the rate.
int host_deviceGetAttribute(int code) {
    switch (code) {
        case MAJOR_VERSION: return 8;
        case MINOR_VERSION: return 6;
        case MULTIPROCESSOR_COUNT: return 36;
        case SINGLE_TO_DOUBLE_RATIO: return 64;
        default: return 0;
    }
}

intptr_t host_malloc(size_t size) {
    // As a driver does, this rounds a large block up to pages of 2 MiB.
    const size_t page = 2 << 20;
    const size_t rounded = size < page / 2 ? size : (size + page - 1) / page * page;
    if (used + rounded > capacity) {
        check_status(OUT_OF_MEMORY, 0);
        return 0;
    }
    const intptr_t address = mapped(rounded);
    device_sizes[address] = rounded;
    used += rounded;
    if (used > peak) peak = used;
    return address;
}
void* host_free(intptr_t address) { return unmapped(device_sizes, used, address); }

intptr_t host_hostAlloc(size_t size) {
    const intptr_t address = mapped(size);
    pinned_sizes[address] = size;
    pinned += size;
    return address;
}
void* host_freeHost(intptr_t address) { return unmapped(pinned_sizes, pinned, address); }

void* host_memcpy(intptr_t to, intptr_t from, size_t size, int kind) {
    if (kind == TO_DEVICE) uploaded += size;
    if (kind == TO_HOST) downloaded += size;
    if (!dry) memmove((void*)to, (void*)from, size);
    return none();
}
void* host_memcpyAsync(intptr_t to, intptr_t from, size_t size, int kind, intptr_t stream) {
    if (!stream || kind != TO_HOST) return host_memcpy(to, from, size, kind);
    const bool is_pinned = pinned_sizes.count(to) && pinned_sizes[to] >= size;
    if (waited_until < last_launch || !is_pinned) ++faults;
    downloaded += size;
    // The destination is NaN until the copy has arrived.
    if (!dry) memset((void*)to, 0xff, size);
    under_way.push_back({to, from, size, ++ticks});
    return none();
}
void* host_memset(intptr_t address, int value, size_t size) {
    if (!dry) memset((void*)address, value, size);
    return none();
}

intptr_t host_create() { return ++ticks; }
void* host_eventRecord(intptr_t event) {
    recorded_at[event] = ++ticks;
    return none();
}
void* host_eventDestroy(intptr_t event) {
    recorded_at.erase(event);
    return none();
}
void* host_eventQuery() { return PyLong_FromLong(0); }
void* host_eventSynchronize(intptr_t event) { return finish_copies(recorded_at[event]); }
void* host_streamWaitEvent(intptr_t, intptr_t event) {
    waited_until = recorded_at[event];
    return none();
}
void* host_streamSynchronize(intptr_t stream) { return finish_copies(stream ? ticks : 0); }
void* host_nothing() { return none(); }
int host_zero() { return 0; }

intptr_t host_moduleGetFunction() { return next_function; }
void* host_launchKernel(intptr_t function, unsigned blocks, unsigned, unsigned, unsigned threads, unsigned, unsigned,
                        unsigned, intptr_t, intptr_t arguments) {
    last_launch = ++ticks;
    if (!under_way.empty()) ++overlapped;
    devices_used |= size_t(1) << device;
    on_launch(function, blocks, threads, arguments);
    return none();
}
}
