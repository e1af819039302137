// How a long solve tells whoever listens how far it has got, and lets them stop it.
#pragma once

#include <functional>
#include <string>

namespace poreweave {

/// Empty text says that the solve has ended.
inline thread_local std::function<void(const std::string&)> status_listener;
/// The listener's way to stop a solve: it throws from here.
inline thread_local std::function<void()> interruption_check;
/// The same, where all ranks call it together, so it may ask them whether to stop.
inline thread_local std::function<void()> collective_check;

inline void post_status(const std::string& text) {
  if (status_listener) status_listener(text);
}

/// Each loop that can take seconds calls this in every round.
void allow_interruption();
/// In its place, in a loop whose rounds all ranks take together.
void allow_collective_interruption();

}  // namespace poreweave
