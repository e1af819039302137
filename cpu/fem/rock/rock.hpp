// The solid of a mesh, on which the wall reactions act through its specific surface.
//
// Each solid that they name becomes two species that do not move: its surface and its volume, for a
// volume of water. The reactions are then rate laws in the fluid, which stop when the solid is
// gone.
#pragma once

#include "core/subdomain/steady.hpp"
#include "cpu/fem/transport/mesh_species.hpp"

namespace poreweave::fem {

class Rock final : public EvolvingSolid {
 public:
  /// Throws InputError.
  Rock(const TransportProblem& problem, const Clock& clock, MeshState& state, const Space& space,
       const Domain& domain);

  /// With those species after the others.
  [[nodiscard]] const TransportProblem& problem() const { return problem_; }
  /// Fills them in. `species` must be of that problem.
  void attach(MeshSpecies& species);
  /// After the flow has changed, or the fields were read.
  void update();

  [[nodiscard]] SolidState measure() const override;
  [[nodiscard]] double movement() const override;
  void discard_reactions() override;
  void dissolve() override;
  bool evolve(std::span<double> trapped) override;

  /// By solid, and then by unknown of the mobile water and of any immobile water.
  [[nodiscard]] std::vector<ReactingWall> walls() const;
  void set_retreat(std::span<const double> distances);

 private:
  /// Arrays are by unknown, for a bulk volume.
  struct Solid {
    int mineral = -1;
    Eigen::Index surface = 0;  // their species
    Eigen::Index volume = 0;
    double molar_volume = 0;  // the largest of its reactions'
    Eigen::ArrayXd first_surface;
    Eigen::ArrayXd first_volume;
    Eigen::ArrayXd last_volume;  // when it last dissolved
  };

  void add_species(const TransportProblem& given);
  void integrate();
  /// By unknown: the water over the bulk volume, as the matrices have it.
  [[nodiscard]] Eigen::ArrayXd water() const;
  /// For a bulk volume.
  [[nodiscard]] Eigen::ArrayXd bulk_values(Eigen::Index species) const;
  void set_bulk_values(Eigen::Index species, const Eigen::ArrayXd& values);
  /// As the solids have it.
  [[nodiscard]] Eigen::ArrayXd porosity() const;
  [[nodiscard]] std::vector<double> masses() const;
  [[nodiscard]] double lag() const;
  [[nodiscard]] std::optional<double> permeability() const;

  TransportProblem problem_;
  const TransportProblem& given_;
  const Clock& clock_;
  const RockSettings& settings_;
  MeshState& state_;
  const Space& space_;
  const Domain& domain_;
  MeshSpecies* species_ = nullptr;
  std::vector<Solid> solids_;
  Sparse pore_shares_;  // [cell][unknown]: the first porosity's integral with |N|
  Eigen::ArrayXd cell_porosities_;
  // By unknown.
  Eigen::ArrayXd bulk_;
  Eigen::ArrayXd first_porosity_;
  Eigen::ArrayXd mobile_share_;
  std::optional<double> permeability_;
  double given_scale_ = 0;  // of the initial and boundary values of what reacts
};

}  // namespace poreweave::fem
