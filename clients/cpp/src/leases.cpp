#include "leases.hpp"

namespace asktell {

Leases::Leases(double interval, std::function<void(const Ids&)> renew)
    : thread_([this, interval, renew = std::move(renew)] {
          std::unique_lock lock(mutex_);
          while (!stopping_.wait_for(lock, std::chrono::duration<double>(interval), [this] { return stopped_; })) {
              const Ids ids(held_.begin(), held_.end());
              lock.unlock();
              try {
                  if (!ids.empty()) renew(ids);
              } catch (const std::exception&) {
              }
              lock.lock();
          }
      }) {}

void Leases::hold(std::int64_t id) {
    const std::lock_guard lock(mutex_);
    held_.insert(id);
}

void Leases::drop(std::int64_t id) {
    const std::lock_guard lock(mutex_);
    if (auto found = held_.find(id); found != held_.end()) held_.erase(found);
}

Leases::Ids Leases::stop() {
    std::unique_lock lock(mutex_);
    stopped_ = true;
    const Ids ids(held_.begin(), held_.end());
    lock.unlock();
    stopping_.notify_all();
    if (thread_.joinable()) thread_.join();
    return ids;
}

}  // namespace asktell
