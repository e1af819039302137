#include "core/parallel/time_split.hpp"

#include "core/assert.hpp"

namespace poreweave {
namespace {

thread_local TimeSplit* open_split = nullptr;

}  // namespace

TimeSplit::TimeSplit() {
  PW_ASSERT(open_split == nullptr);
  open_split = this;
}

TimeSplit::~TimeSplit() { open_split = nullptr; }

std::array<double, 3> TimeSplit::seconds() const {
  return {clock_.seconds() - threads_ - device_, threads_, device_};
}

WorkOf::WorkOf(Worker worker) : worker_(worker) {
  if (open_split == nullptr || open_split->is_claimed_ || worker == Worker::one_thread) return;
  open_split->is_claimed_ = true;
  clock_.emplace();
}

WorkOf::~WorkOf() {
  if (!clock_) return;
  PW_ASSERT(open_split != nullptr);
  (worker_ == Worker::device ? open_split->device_ : open_split->threads_) += clock_->seconds();
  open_split->is_claimed_ = false;
}

}  // namespace poreweave
