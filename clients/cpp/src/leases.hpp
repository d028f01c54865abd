// The candidates that this client holds, kept alive from a thread.
#pragma once

#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <set>
#include <thread>
#include <vector>

namespace asktell {

class Leases {
public:
    using Ids = std::vector<std::int64_t>;

    // Calls `renew` with the held ids every `interval` seconds. Its errors are left to the next time.
    Leases(double interval, std::function<void(const Ids&)> renew);
    ~Leases() { stop(); }

    void hold(std::int64_t id);
    void drop(std::int64_t id);
    // Ends the thread, and returns what was still held.
    Ids stop();

private:
    std::mutex mutex_;
    std::condition_variable stopping_;
    bool stopped_ = false;
    // An id that one thread fails with a retry may be handed to another before the first has dropped it.
    std::multiset<std::int64_t> held_;
    std::thread thread_;
};

}  // namespace asktell
