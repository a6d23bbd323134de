// Interruption, threads and the floating-point mode.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>

#include "support/simd.hpp"

namespace fastpade {

// While it lives, checkpoint() on this thread calls `poll`, which may throw.
class PollScope {
   public:
    explicit PollScope(std::function<void()> poll);
    ~PollScope();
    PollScope(const PollScope&) = delete;
    PollScope& operator=(const PollScope&) = delete;

   private:
    std::function<void()> outer_;
};

// Long loops call this, so that they can be stopped.
void checkpoint();

// Hands out the indices 0 to size - 1, each once, to any number of threads.
class WorkQueue {
   public:
    explicit WorkQueue(Index size) : size_(size) {}
    bool take(Index& index) {
        index = next_.fetch_add(1, std::memory_order_relaxed);
        return index < size_;
    }

   private:
    Index size_;
    std::atomic<Index> next_{0};
};

// Runs `work` on up to `threads` threads, this one included. The first exception stops the
// others at their next checkpoint and is thrown again here.
void run_threads(Index threads, const std::function<void()>& work);

// While it lives, subnormal numbers count as zero on this thread: they are 100 times slower.
class FlushSubnormals {
   public:
    FlushSubnormals();
    ~FlushSubnormals();
    FlushSubnormals(const FlushSubnormals&) = delete;
    FlushSubnormals& operator=(const FlushSubnormals&) = delete;

   private:
    std::uint64_t outer_;
};

}  // namespace fastpade
