// Carries a mesh's fields over to other cells of the same whole mesh.
#pragma once

#include "core/subdomain/subdomain.hpp"

namespace poreweave {

/// A copy of all that a mesh holds by unknown.
class KeptMeshFields {
 public:
  /// Between two steps.
  explicit KeptMeshFields(Subdomain& mesh);

  /// Gives each unknown of a prepared `mesh` what was within `tolerance` of it.
  /// Any other keeps what it has.
  void write_to(Subdomain& mesh, double tolerance) const;

 private:
  std::vector<Point> positions_;
  std::vector<std::vector<double>> arrays_;  // each [column][unknown]
};

}  // namespace poreweave
