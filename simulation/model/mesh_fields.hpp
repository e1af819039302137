// Carries a mesh's fields over to other cells of the same whole mesh.
#pragma once

#include "core/subdomain/subdomain.hpp"

namespace poreweave {

/// A copy of all that a mesh holds by unknown.
class KeptMeshFields {
 public:
  /// Copies the fields of a `mesh` that is between two steps.
  explicit KeptMeshFields(Subdomain& mesh);

  /// Gives each unknown of a prepared `mesh` the values of the old unknown within the distance
  /// `tolerance` of it. An unknown that has none keeps its own values.
  void write_to(Subdomain& mesh, double tolerance) const;

 private:
  std::vector<Point> positions_;
  std::vector<std::vector<double>> arrays_;  // each [column][unknown]
};

}  // namespace poreweave
