#include "support/control.hpp"

#include <exception>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

namespace fastpade {
namespace {

thread_local std::function<void()> current_poll;

struct Stopped : std::exception {};

#if defined(__SSE2__)
constexpr std::uint64_t kFlushBits = 0x8040;
std::uint64_t read_mode() { return _mm_getcsr(); }
void write_mode(std::uint64_t mode) { _mm_setcsr(static_cast<unsigned>(mode)); }
#elif defined(__aarch64__)
constexpr std::uint64_t kFlushBits = 1U << 24;
std::uint64_t read_mode() {
    std::uint64_t mode = 0;
    asm volatile("mrs %0, fpcr" : "=r"(mode));
    return mode;
}
void write_mode(std::uint64_t mode) { asm volatile("msr fpcr, %0" : : "r"(mode)); }
#else
constexpr std::uint64_t kFlushBits = 0;
std::uint64_t read_mode() { return 0; }
void write_mode(std::uint64_t /*mode*/) {}
#endif

}  // namespace

PollScope::PollScope(std::function<void()> poll)
    : outer_(std::exchange(current_poll, std::move(poll))) {}

PollScope::~PollScope() { current_poll = std::move(outer_); }

void checkpoint() {
    if (current_poll) current_poll();
}

void run_threads(Index threads, const std::function<void()>& work) {
    std::atomic<bool> stop{false};
    std::exception_ptr failure;
    const auto guarded = [&] {
        const auto outer = current_poll;
        const PollScope scope([&] {
            if (stop.load(std::memory_order_relaxed)) throw Stopped();
            if (outer) outer();
        });
        try {
            work();
        } catch (...) {
            if (!stop.exchange(true)) failure = std::current_exception();
        }
    };
    std::vector<std::thread> pool;
    pool.reserve(std::max<Index>(threads, 0));
    for (Index i = 1; i < threads; ++i) {
        try {
            pool.emplace_back(guarded);
        } catch (const std::system_error&) {
            break;  // The threads that did start share all the work.
        }
    }
    guarded();
    for (auto& thread : pool) thread.join();
    if (failure) std::rethrow_exception(failure);
}

FlushSubnormals::FlushSubnormals() : outer_(read_mode()) { write_mode(outer_ | kFlushBits); }

FlushSubnormals::~FlushSubnormals() { write_mode(outer_); }

}  // namespace fastpade
