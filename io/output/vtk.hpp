// VTK's XML files: an image for a lattice, an unstructured grid for a mesh.
#pragma once

#include <string>
#include <vector>

#include "core/lattice/topology.hpp"
#include "core/problem.hpp"
#include "core/subdomain.hpp"
#include "io/files.hpp"

namespace poreweave {

/// Holds what all of a subdomain's frames share, encoded once.
class VtkPiece {
 public:
  VtkPiece(const SubdomainSettings& settings, const Subdomain& subdomain);

  [[nodiscard]] const char* extension() const { return extension_; }
  /// The whole file. `fields` are by species, and then by unknown.
  void write(OutputFile& file, const std::vector<std::string>& names,
             const std::vector<std::vector<double>>& fields) const;

 private:
  void set_lattice(const SubdomainSettings& settings);
  void set_mesh(DisplayCells cells);
  [[nodiscard]] std::string field_array(const std::string& name,
                                        std::span<const std::vector<double>> components) const;

  const char* extension_ = "";
  std::string opening_;  // up to the fields' attributes
  std::string closing_;
  // What gives the unknown at each point or cell of the file.
  std::optional<Topology> topology_;
  std::vector<int> unknowns_;
};

}  // namespace poreweave
