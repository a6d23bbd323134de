// Threads that share the loops of one kernel; see for_each_index().
#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "support/scalar.hpp"

namespace fastpade {

// While it lives, long loops on this thread run on up to `threads` threads, this one included.
// The others start with the first such loop. Each index is computed by one thread in the precision
// of this one, so the number of threads changes no bit.
class Team {
   public:
    explicit Team(Index threads);
    ~Team();
    Team(const Team&) = delete;
    Team& operator=(const Team&) = delete;

    void run(Index count, const std::function<void(Index)>& body);
    [[nodiscard]] bool is_free() const { return threads_ > 1 && !open_; }

   private:
    void start_helpers();
    void serve();
    void work();

    Index threads_;
    Team* outer_;
    std::vector<std::thread> helpers_;
    std::mutex mutex_;
    std::condition_variable wake_;
    std::atomic<bool> dismissed_{false};

    // The loop at hand. Helpers read it only while it is open and they count as inside.
    std::atomic<std::uint64_t> loops_{0};
    std::atomic<bool> open_{false};
    std::atomic<int> inside_{0};
    std::atomic<Index> next_{0};
    std::atomic<bool> failed_{false};
    const std::function<void(Index)>* body_ = nullptr;
    Index count_ = 0;
    int bits_ = 0;
    std::exception_ptr failure_;
};

}  // namespace fastpade
