#include <utility>

#include "core/parallel/status.hpp"
#include "core/stopwatch.hpp"
#include "poreweave/poreweave.hpp"

namespace poreweave {

struct ProgressListener::State {
  std::function<void(const std::string&)> listen;
  std::string status;
  Stopwatch clock;
  double told_at = 0;
  // The hooks of an enclosing listener, which are put back when this one ends.
  std::function<void(const std::string&)> outer_listener;
  std::function<void()> outer_check;
};

ProgressListener::ProgressListener(std::function<void(const std::string&)> listen)
    : state_(std::make_unique<State>()) {
  State& state = *state_;
  state.listen = std::move(listen);
  state.outer_listener =
      std::exchange(status_listener, [&state](const std::string& text) { state.status = text; });
  state.outer_check = std::exchange(interruption_check, [&state] {
    constexpr double interval = 0.1;  // seconds between two calls of the listener
    if (state.clock.seconds() < state.told_at + interval) return;
    state.listen(state.status);
    state.told_at = state.clock.seconds();
  });
}

ProgressListener::~ProgressListener() {
  status_listener = std::move(state_->outer_listener);
  interruption_check = std::move(state_->outer_check);
}

}  // namespace poreweave
