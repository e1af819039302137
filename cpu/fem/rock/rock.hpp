// The solid of a mesh, on which the wall reactions act through its specific surface.
//
// Each solid that those reactions name becomes two species that do not move: its surface and its
// volume, each for a unit volume of water. The wall reactions are then rate laws in the fluid,
// which stop when the solid is gone.
#pragma once

#include "core/subdomain/steady.hpp"
#include "cpu/fem/transport/mesh_species.hpp"

namespace poreweave::fem {

/// Construct it, build a MeshSpecies from its `problem`, and `attach` that before any other call.
class Rock final : public EvolvingSolid {
 public:
  /// Throws InputError.
  Rock(const TransportProblem& problem, const Clock& clock, MeshState& state, const Space& space,
       const Domain& domain);

  /// The given problem, with the solids' species after its own.
  [[nodiscard]] const TransportProblem& problem() const { return problem_; }
  /// Sets the initial surfaces and volumes in `species`, which must be built from `problem()`.
  void attach(MeshSpecies& species);
  /// Call it after the flow has changed, or after the fields were read from a checkpoint.
  void update();

  [[nodiscard]] SolidState measure() const override;
  [[nodiscard]] double movement() const override;
  void discard_reactions() override;
  void dissolve() override;
  bool evolve(std::span<double> trapped) override;

  /// Calls `advance()` with the surfaces made smaller, by as much as diffusion across the film
  /// slows their reactions at the present concentrations.
  void with_film(double t, const std::function<void()>& advance);

  /// For a steady solve: one wall for each solid, water (mobile, then any immobile) and unknown,
  /// with the unknown running fastest.
  [[nodiscard]] std::vector<ReactingWall> walls() const;
  /// `distances` are in the order of `walls`: the volume of solid lost, over the wall's area.
  void set_retreat(std::span<const double> distances);

 private:
  /// Arrays are by unknown, for a unit of bulk volume.
  struct Solid {
    int mineral = -1;
    Eigen::Index surface = 0;  // the numbers of its two species
    Eigen::Index volume = 0;
    double molar_volume = 0;  // the largest of its reactions'
    Eigen::ArrayXd first_surface;
    Eigen::ArrayXd first_volume;
    Eigen::ArrayXd last_volume;  // at the last `dissolve` or `update`
  };

  void add_species(const TransportProblem& given);
  void integrate();
  /// By unknown: the water over the bulk volume, as the matrices have it.
  [[nodiscard]] Eigen::ArrayXd water() const;
  /// By unknown: a species' amount in a unit of bulk volume, over both waters.
  [[nodiscard]] Eigen::ArrayXd bulk_values(Eigen::Index species) const;
  void set_bulk_values(Eigen::Index species, const Eigen::ArrayXd& values);
  /// By unknown: the porosity that the solids' present volumes give. `water` follows it at
  /// `evolve`.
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
  /// By wall law: the species that is its surface. A film slows each law by its own factor.
  std::vector<Eigen::Index> law_surfaces_;
  Sparse pore_shares_;  // [cell][unknown]: the first porosity's integral with |N|
  Eigen::ArrayXd cell_porosities_;
  // By unknown.
  Eigen::ArrayXd bulk_;
  Eigen::ArrayXd first_porosity_;
  Eigen::ArrayXd mobile_share_;
  std::optional<double> permeability_;
  double given_scale_ = 0;  // the reactants' largest initial or boundary value
};

}  // namespace poreweave::fem
