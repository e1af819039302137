// The pressures that windows are solved together with: those of the meshes, and of the boundaries
// with a flow rate. Each rank has the whole numbering.
#pragma once

#include "core/problem/flow_problem.hpp"
#include "core/subdomain/flow_subdomain.hpp"
#include "coupling/mortar/mortar.hpp"

namespace poreweave {

/// The unknowns are one for each boundary with a flow rate, which its meshes' nodes share, and then
/// the meshes' nodes whose pressure is not given. All ranks make each call together.
class MeshPressures {
 public:
  /// What the present conditions give, with pressures measured from a datum.
  struct Loads {
    std::vector<double> inflows;  // by unknown
    std::vector<double> means;    // by node of the mortar: the given pressures' part in its mean
  };

  MeshPressures(const FlowProblem& problem, const FlowSubdomains& subdomains, const Mortar& mortar);

  [[nodiscard]] int size() const { return size_; }
  /// The boundaries with a flow rate, by unknown.
  [[nodiscard]] const std::vector<int>& rate_boundaries() const { return rate_boundaries_; }

  /// These two are on the unknowns, with a column of -1 where a pressure is given. The rows of
  /// `means` are the mortar's nodes. Each hands its matrix over, and may be called once.
  MatrixEntries take_conductances() { return std::move(conductances_); }
  MatrixEntries take_means() { return std::move(means_); }

  [[nodiscard]] Loads loads(double datum) const;
  /// The unknowns in earlier flows, which are by subdomain and may be null. Where there is none,
  /// they are 0.
  [[nodiscard]] std::vector<double> values_in(std::span<const SolvedFlow* const> flows,
                                              std::span<const double> rate_pressures,
                                              double datum) const;

 private:
  /// The conditions of all meshes, on nodes that are numbered mesh after mesh.
  [[nodiscard]] DarcyConditions gather_conditions() const;
  void number_unknowns();

  const FlowProblem& problem_;
  const FlowSubdomains& subdomains_;
  std::size_t mortar_nodes_;
  std::vector<int> first_node_{0};  // by subdomain, and one past the last
  std::vector<int> rate_boundaries_;
  std::vector<int> unknown_of_;  // by node, or -1
  int size_ = 0;
  MatrixEntries conductances_;
  MatrixEntries means_;
  // The entries of those two whose column is a node with a given pressure.
  MatrixEntries given_conductances_;
  MatrixEntries given_means_;
};

}  // namespace poreweave
