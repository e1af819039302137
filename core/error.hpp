// Errors, and the context that they arose in.
#pragma once

#include "poreweave/error.hpp"

namespace poreweave {

/// A failure of the GPU or its driver, as opposed to one of a numerical method.
class DeviceError : public RunError {
 public:
  using RunError::RunError;
};

/// Does `work`, and says where a RunError that comes of it arose.
template <class Work>
void in_context(const std::string& context, const Work& work) {
  try {
    work();
  } catch (const RunError& error) {
    throw RunError(context + ": " + error.what());
  }
}

template <class Work>
void in_subdomain(const std::string& name, const Work& work) {
  in_context("subdomain \"" + name + "\"", work);
}

}  // namespace poreweave
