// VTK's XML files: an image for a lattice, an unstructured grid for a mesh. On several ranks a
// lattice has an image from each, and an index of them.
#pragma once

#include <string>
#include <vector>

#include "core/grid/topology.hpp"
#include "core/problem/problem.hpp"
#include "core/run/state.hpp"
#include "core/subdomain/subdomain.hpp"
#include "io/files.hpp"

namespace poreweave {

/// Holds what all of a subdomain's frames share, encoded once.
class VtkPiece {
 public:
  VtkPiece(const SubdomainState& state, const FieldView& view);

  /// The names of a frame's files, those of all ranks. The first is the one that a viewer opens.
  [[nodiscard]] std::vector<std::string> files(const std::string& stem) const;
  /// Writes this rank's files. All ranks call it together. `fields` are [name][unknown].
  void write(const std::filesystem::path& folder, const std::string& stem,
             const std::vector<std::string>& names, std::vector<std::vector<double>> fields) const;

 private:
  void set_lattice(const LatticeState& state);
  void set_mesh(DisplayCells cells);
  [[nodiscard]] std::string field_array(const std::string& name,
                                        std::span<const std::vector<double>> components) const;

  [[nodiscard]] std::string index_text(const std::string& stem,
                                       const std::vector<std::string>& names) const;
  [[nodiscard]] bool split() const { return topology_ && ranks::count() > 1; }

  bool writes_ = false;
  bool has_flow_ = false;
  bool has_solid_ = false;
  std::string opening_;  // up to the fields' attributes
  std::string closing_;
  // What gives the unknown at each point or cell of the file.
  std::optional<Topology> topology_;
  std::vector<int> unknowns_;
};

}  // namespace poreweave
