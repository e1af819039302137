// VTK's XML files: an image for a lattice, an unstructured grid for a mesh.
#pragma once

#include <string>
#include <vector>

#include "core/problem.hpp"
#include "core/subdomain.hpp"

namespace poreweave {

/// Holds what all of a subdomain's frames share, encoded once.
class VtkPiece {
 public:
  VtkPiece(const SubdomainSettings& settings, const Subdomain& subdomain);

  [[nodiscard]] const char* extension() const { return extension_; }
  /// The whole file. `fields` are by species, and then by unknown.
  [[nodiscard]] std::string text(const std::vector<Species>& species,
                                 const std::vector<std::vector<double>>& fields) const;

 private:
  void set_lattice(const SubdomainSettings& settings);
  void set_mesh(DisplayCells cells);

  const char* extension_ = "";
  std::string opening_;  // up to the fields' attributes
  std::string closing_;
  std::vector<int> unknowns_;  // by point or cell of the file; -1 in solid
};

}  // namespace poreweave
