// The two ways in which a run ends badly; they map to exit statuses 2 and 1.
#pragma once

#include <stdexcept>
#include <string>

namespace poreweave {

/// The input or the call is wrong.
class InputError : public std::runtime_error {
 public:
  /// `origin` says where the user wrote it, as "case.toml:12: time.step".
  InputError(const std::string& origin, const std::string& cause)
      : std::runtime_error(origin.empty() ? cause : origin + ": " + cause) {}
};

/// The input was accepted, but the run could not finish.
class RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Does `work`, and names the subdomain in a RunError that comes of it.
template <class Work>
void in_subdomain(const std::string& name, const Work& work) {
  try {
    work();
  } catch (const RunError& error) {
    throw RunError("subdomain \"" + name + "\": " + error.what());
  }
}

}  // namespace poreweave
