#include "support/team.hpp"

#include <chrono>
#include <system_error>
#include <utility>

#include "support/control.hpp"
#include "support/multiple.hpp"

namespace fastpade {
namespace {

thread_local Team* current_team = nullptr;

// In products of limbs, about 15 microseconds: handing a shorter loop over gains nothing.
constexpr Index kMinShared = 15000;
// The next loop, or the end of this one, usually comes sooner than a sleeper could be woken.
constexpr auto kSpin = std::chrono::microseconds(200);

template <class Condition>
bool spin_until(Condition condition) {
    const auto end = std::chrono::steady_clock::now() + kSpin;
    while (!condition()) {
        if (std::chrono::steady_clock::now() > end) return false;
    }
    return true;
}

struct Abandoned : std::exception {};

}  // namespace

bool share_loop(Index count, Index products, const std::function<void(Index)>& body) {
    Team* team = current_team;
    if (team == nullptr || count < 2 || !team->is_free()) return false;
    const Index limbs = Precision::limbs();
    if (count * products * (limbs * limbs / 2 + 3 * limbs) < kMinShared) return false;
    team->run(count, body);
    return true;
}

Team::Team(Index threads) : threads_(threads), outer_(std::exchange(current_team, this)) {}

Team::~Team() {
    {
        const std::lock_guard lock(mutex_);
        dismissed_ = true;
    }
    wake_.notify_all();
    for (auto& helper : helpers_) helper.join();
    current_team = outer_;
}

void Team::run(Index count, const std::function<void(Index)>& body) {
    if (helpers_.empty()) start_helpers();
    body_ = &body;
    count_ = count;
    bits_ = Precision::bits();
    next_ = 0;
    open_ = true;
    {
        const std::lock_guard lock(mutex_);
        ++loops_;
    }
    wake_.notify_all();
    work();
    // A helper that is late finds the loop closed, so only those at work are waited for.
    open_ = false;
    while (!spin_until([this] { return inside_ == 0; })) std::this_thread::yield();
    if (failed_) std::rethrow_exception(failure_);
}

void Team::start_helpers() {
    // Helpers spin between loops, so more of them than there are cores would only be in the way.
    const Index cores = std::max(std::thread::hardware_concurrency(), 2U);
    try {
        for (Index i = 1; i < std::min(threads_, cores); ++i) {
            helpers_.emplace_back([this] { serve(); });
        }
    } catch (const std::system_error&) {
        threads_ = static_cast<Index>(helpers_.size()) + 1;
    }
}

void Team::serve() {
    const PollScope scope([this] {
        if (failed_) throw Abandoned();
    });
    for (std::uint64_t seen = 0;;) {
        const auto called = [&] { return dismissed_ || loops_ != seen; };
        // Nobody waits for a helper here, so it may give way to a thread that shares its core.
        const auto called_after_others = [&] {
            std::this_thread::yield();
            return called();
        };
        if (!spin_until(called_after_others)) {
            std::unique_lock lock(mutex_);
            wake_.wait(lock, called);
        }
        if (dismissed_) return;
        seen = loops_;
        ++inside_;
        if (open_) {
            const Precision precision(bits_);
            work();
        }
        --inside_;
    }
}

void Team::work() {
    const Index run = std::max<Index>(count_ / (4 * threads_), 1);
    try {
        for (Index first = 0; !failed_ && (first = next_.fetch_add(run)) < count_;) {
            for (Index i = first; i < std::min(first + run, count_); ++i) (*body_)(i);
        }
    } catch (...) {
        if (!failed_.exchange(true)) failure_ = std::current_exception();
    }
}

}  // namespace fastpade
