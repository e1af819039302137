// The two ways in which a run ends badly; the programs map them to exit statuses 2 and 1.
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

}  // namespace poreweave
