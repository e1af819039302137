// The base of all that a case file names.
#pragma once

#include <string>

namespace poreweave {

/// Something that the user named. `origin` is where, for messages.
struct Named {
  std::string name;
  std::string origin;
};

}  // namespace poreweave
