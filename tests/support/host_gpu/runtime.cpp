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

// Settings and counters, which card.py reads and writes.
size_t devices, capacity, dry, used, peak, pinned, uploaded, downloaded, overlapped, faults, cards_used, next_function;
void* (*check_status)(int status, int);
void (*on_launch)(intptr_t function, unsigned blocks, unsigned threads, intptr_t arguments);
}

namespace {

constexpr int OUT_OF_MEMORY = 2, NO_DRIVER = 35, TO_DEVICE = 1, TO_HOST = 2;
struct Copy { intptr_t to, from; size_t size; intptr_t number; };

thread_local int device;
std::map<intptr_t, size_t> device_sizes, pinned_sizes;
// A copy on a stream of its own happens as late as it may: when something waits for it.
std::vector<Copy> under_way;
std::map<intptr_t, intptr_t> recorded_at;
intptr_t ticks, last_launch, waited_until;

void* none() { return Py_IncRef(&_Py_NoneStruct), &_Py_NoneStruct; }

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
    while (!under_way.empty() && under_way[0].number <= until) {
        if (!dry) memcpy((void*)under_way[0].to, (void*)under_way[0].from, under_way[0].size);
        under_way.erase(under_way.begin());
    }
    return none();
}

}  // namespace

extern "C" {
int host_getDeviceCount() { return devices ? int(devices) : (check_status(NO_DRIVER, 0), -1); }
int host_getDevice() { return device; }
void* host_setDevice(int chosen) { return device = chosen, none(); }
int host_driverGetVersion() { return devices ? 13000 : 0; }
// A workstation card: sm_86, 36 multiprocessors, and float64 at a 64th of the rate.
int host_deviceGetAttribute(int code) {
    return code == 75 ? 8 : code == 76 ? 6 : code == 16 ? 36 : code == 87 ? 64 : 0;
}

intptr_t host_malloc(size_t size) {
    const size_t page = 2 << 20, rounded = size < page / 2 ? size : (size + page - 1) / page * page;
    if (used + rounded > capacity) return check_status(OUT_OF_MEMORY, 0), 0;
    const intptr_t address = mapped(rounded);
    used += device_sizes[address] = rounded;
    if (used > peak) peak = used;
    return address;
}
void* host_free(intptr_t address) { return unmapped(device_sizes, used, address); }

intptr_t host_hostAlloc(size_t size) {
    const intptr_t address = mapped(size);
    pinned += pinned_sizes[address] = size;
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
    faults += waited_until < last_launch || !pinned_sizes.count(to) || pinned_sizes[to] < size;
    downloaded += size;
    if (!dry) memset((void*)to, 0xff, size);
    under_way.push_back({to, from, size, ++ticks});
    return none();
}
void* host_memset(intptr_t address, int value, size_t size) {
    if (!dry) memset((void*)address, value, size);
    return none();
}

intptr_t host_create() { return ++ticks; }
void* host_eventRecord(intptr_t event) { return recorded_at[event] = ++ticks, none(); }
void* host_eventDestroy(intptr_t event) { return recorded_at.erase(event), none(); }
void* host_eventQuery() { return PyLong_FromLong(0); }
void* host_eventSynchronize(intptr_t event) { return finish_copies(recorded_at[event]); }
void* host_streamWaitEvent(intptr_t, intptr_t event) { return waited_until = recorded_at[event], none(); }
void* host_streamSynchronize(intptr_t stream) { return finish_copies(stream ? ticks : 0); }
void* host_nothing() { return none(); }
int host_zero() { return 0; }

intptr_t host_moduleGetFunction() { return next_function; }
void* host_launchKernel(intptr_t function, unsigned blocks, unsigned, unsigned, unsigned threads, unsigned, unsigned,
                        unsigned, intptr_t, intptr_t arguments) {
    last_launch = ++ticks;
    overlapped += !under_way.empty();
    cards_used |= size_t(1) << device;
    on_launch(function, blocks, threads, arguments);
    return none();
}
}
