// How a long solve tells whoever listens how far it has got.
#pragma once

#include <functional>
#include <string>

namespace poreweave {

/// Empty text says that the solve has ended.
inline thread_local std::function<void(const std::string&)> status_listener;

inline void post_status(const std::string& text) {
  if (status_listener) status_listener(text);
}

}  // namespace poreweave
