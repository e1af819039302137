#include "cpu/fem/rock/rock.hpp"

#include <fmt/format.h>

#include "core/assert.hpp"
#include "core/subdomain/solved_flow.hpp"
#include "cpu/fem/rock/film.hpp"

namespace poreweave::fem {
namespace {

constexpr double least_porosity = 1e-3;  // relative to the initial porosity

double law_at(const Expression& law, const std::array<double, 4>& variables) {
  const double value = value_of(law, variables);
  if (!is_within(value, Range::non_negative))
    throw InputError(law.origin(),
                     fmt::format("is {:g} at a porosity of {:g}, but must be zero or more", value,
                                 variables[0]));
  return value;
}

void set_porosity_field(const Eigen::ArrayXd& values, MeshState& state) {
  state.derived["porosity"].assign(values.begin(), values.end());
}

}  // namespace

Rock::Rock(const TransportProblem& problem, const Clock& clock, MeshState& state,
           const Space& space, const Domain& domain)
    : problem_(problem),
      given_(problem),
      clock_(clock),
      settings_(*state.settings->rock),
      state_(state),
      space_(space),
      domain_(domain) {
  add_species(problem);
  integrate();
}

void Rock::add_species(const TransportProblem& given) {
  std::vector<Reaction> reactions = given.mechanism.reactions();
  Activities activities = given.mechanism.activities();
  for (int wall = 0; Reaction& reaction : reactions) {
    if (reaction.kind != Reaction::Kind::wall) continue;
    const int mineral = given.mechanism.network().minerals[wall++];
    const auto new_species = [&] {
      problem_.species.push_back({{"solid", reaction.origin}, 0, 0, 0, {}, {}, 0, false});
      return std::ssize(problem_.species) - 1;
    };
    const bool is_first = std::ranges::count(solids_, mineral, &Solid::mineral) == 0;
    if (is_first) solids_.push_back({mineral, new_species(), new_species()});
    Solid& solid = *std::ranges::find(solids_, mineral, &Solid::mineral);
    const bool has_film = state_.material.film > 0 && given.is_transient();
    law_surfaces_.push_back(has_film && !is_first ? new_species() : solid.surface);
    solid.molar_volume = std::max(solid.molar_volume, std::abs(reaction.molar_volume));
    reaction.kind = Reaction::Kind::kinetic;
    reaction.rate = reaction.rate * concentration_of(law_surfaces_.back());
    reaction.coefficients.resize(problem_.species.size());
    reaction.coefficients[solid.volume] = -reaction.molar_volume;
  }
  for (Reaction& reaction : reactions) reaction.coefficients.resize(problem_.species.size());
  activities.charges.resize(problem_.species.size());
  activities.dissolved.resize(problem_.species.size());
  problem_.mechanism = Mechanism(std::move(reactions), std::move(activities));
}

// A mineral has the share of the surface that it has of the solid.
void Rock::integrate() {
  const Material& material = state_.material;
  const auto cells = std::ssize(space_.mesh().cells);
  bulk_ = first_porosity_ = mobile_share_ = Eigen::ArrayXd::Zero(space_.size());
  for (Solid& solid : solids_) solid.first_surface = solid.first_volume = bulk_;
  Eigen::ArrayXd cell_volumes = Eigen::ArrayXd::Zero(cells);
  SparseBuilder shares;
  CellValues at(space_);
  for (const CellRule& rule : domain_.cells) {
    at.evaluate(rule);
    const std::span<const int> unknowns = space_.unknowns(rule.cell);
    const int group = space_.mesh().cells[rule.cell].group;
    Eigen::ArrayXd pores = Eigen::ArrayXd::Zero(std::ssize(unknowns));
    for (Eigen::Index k = 0; k < at.points(); ++k) {
      const auto value = [&](const GroupField& field) {
        return field.empty() ? 0 : field[group].checked(at.x[k], 0, Range::non_negative);
      };
      const Eigen::ArrayXd weights = (at.weights[k] * at.values.col(k)).array().abs();
      const double mobile = material.mean_porosity.or_else(rule.cell, value(material.porosity));
      const double water = mobile + material.mean_immobile_porosity.or_else(
                                        rule.cell, value(material.immobile_porosity));
      const double surface =
          material.mean_specific_surface.or_else(rule.cell, value(material.specific_surface));
      const double all_solid = std::max(1 - water, 0.0);
      bulk_(unknowns) += weights;
      mobile_share_(unknowns) += mobile * weights;
      pores += water * weights;
      cell_volumes[static_cast<Eigen::Index>(rule.cell)] += weights.sum();
      for (Solid& solid : solids_) {
        const double volume = solid.mineral < 0
                                  ? all_solid
                                  : std::min(all_solid, value(settings_.minerals[solid.mineral]));
        solid.first_volume(unknowns) += volume * weights;
        solid.first_surface(unknowns) +=
            (solid.mineral < 0 ? 1 : volume / (all_solid + divisor_guard)) * surface * weights;
      }
    }
    first_porosity_(unknowns) += pores;
    for (Eigen::Index k = 0; k < pores.size(); ++k)
      shares.add(static_cast<Eigen::Index>(rule.cell), unknowns[k], pores[k]);
  }
  pore_shares_ = shares.build(cells, space_.size());
  cell_porosities_ = (pore_shares_ * Eigen::VectorXd::Ones(space_.size())).array() /
                     cell_volumes.max(divisor_guard);
  mobile_share_ /= first_porosity_;
  first_porosity_ /= bulk_;
  for (Solid& solid : solids_) {
    solid.first_surface /= bulk_;
    solid.first_volume /= bulk_;
  }
}

Eigen::ArrayXd Rock::water() const {
  const std::vector<double>& factors = state_.material.porosity_factors;
  if (factors.empty()) return first_porosity_;
  return (pore_shares_.transpose() * Eigen::VectorXd::Map(factors.data(), std::ssize(factors)))
             .array() /
         bulk_;
}

Eigen::ArrayXd Rock::bulk_values(Eigen::Index species) const {
  PW_ASSERT(species_ != nullptr);
  const MeshFields& fields = species_->fields();
  Eigen::ArrayXd values = fields.values.col(species);
  if (fields.immobile.size() > 0)
    values += (1 - mobile_share_) * (fields.immobile.col(species).array() - values);
  return values * water();
}

void Rock::set_bulk_values(Eigen::Index species, const Eigen::ArrayXd& values) {
  PW_ASSERT(species_ != nullptr && values.size() == space_.size());
  MeshFields& fields = species_->fields();
  fields.values.col(species) = values / water();
  if (fields.immobile.size() > 0) fields.immobile.col(species) = fields.values.col(species);
}

void Rock::attach(MeshSpecies& species) {
  species_ = &species;
  for (const Solid& solid : solids_) {
    set_bulk_values(solid.surface, solid.first_surface);
    set_bulk_values(solid.volume, solid.first_volume);
  }
  update();
  if (!given_.is_transient()) return;
  if (given_.moves_walls()) species.watch_lags();
  for (const std::size_t s : given_.mechanism.species()) {
    given_scale_ = std::max(
        given_scale_,
        species.fields().values.col(static_cast<Eigen::Index>(s)).lpNorm<Eigen::Infinity>());
    for (const Boundary& boundary : given_.boundaries) {
      if (boundary.values.empty() || boundary.type == BoundaryType::flux) continue;
      for (const double t : given_.sample_times(boundary.values[s].varies_in_time()))
        given_scale_ = std::fmax(
            given_scale_, std::abs(boundary.values[s](space_.region().bounds().centre(), t)));
    }
  }
}

void Rock::update() {
  for (Solid& solid : solids_) solid.last_volume = bulk_values(solid.volume);
  permeability_ = permeability();
  set_porosity_field(porosity(), state_);
}

Eigen::ArrayXd Rock::porosity() const {
  Eigen::ArrayXd values = first_porosity_;
  for (const Solid& solid : solids_) values += solid.first_volume - bulk_values(solid.volume);
  return values.min(1).max(least_porosity * first_porosity_);
}

// The effective permeability is |mean q|² over the mean of q·k⁻¹q. That gives the harmonic mean for
// layers in series, and the arithmetic mean for layers in parallel.
std::optional<double> Rock::permeability() const {
  if (!state_.flow) return std::nullopt;
  Point flux;
  double dissipation = 0;
  double volume = 0;
  CellValues at(space_);
  for (const CellRule& rule : domain_.cells) {
    at.evaluate(rule);
    volume += at.weights.sum();
    for (Eigen::Index k = 0; k < at.points(); ++k) {
      const Point q =
          darcy_flux(space_, state_.material, 1, state_.flow->fields.pressure, rule.cell, at, k);
      flux += at.weights[k] * q;
      for (int axis = 0; axis < given_.dimension; ++axis)
        dissipation +=
            at.weights[k] * q[axis] * q[axis] / at.permeability(state_.material, k)[axis];
    }
  }
  return dissipation > 0 ? dot(flux, flux) / (volume * dissipation) : 0;
}

SolidState Rock::measure() const {
  const Eigen::ArrayXd owned = species_->owned_water().array() / (mobile_share_ * water());
  SolidState state{(owned * (1 - first_porosity_)).sum()};
  for (const Solid& solid : solids_) {
    const double volume = (owned * bulk_values(solid.volume)).sum();
    const double area = (owned * bulk_values(solid.surface)).sum();
    state.volume += volume - (owned * solid.first_volume).sum();
    if (solid.mineral >= 0) state.minerals[solid.mineral] = volume;
    const bool has_all = std::ranges::count(solids_, -1, &Solid::mineral) > 0;
    if (solid.mineral < 0 || !has_all) state.wall_area += area;
  }
  state.porosity = 1 - state.volume / owned.sum();
  state.permeability = permeability_;
  return state;
}

// A stage feeds its reactions with what transport brought at the last stage's rates. A stage that
// outlasts its reactants would starve the reactions, and the solid would hardly move. So this lag,
// over what is allowed, also counts as movement and shortens the step.
double Rock::lag() const {
  constexpr double allowed = 0.03;  // of the concentrations
  constexpr int most_exchanges = 1 << 14;
  if (species_->lags().size() == 0 || clock_.exchanges >= most_exchanges) return 0;
  const double scale = std::max(
      given_scale_,
      species_->fields().values(Eigen::all, given_.mechanism.species()).lpNorm<Eigen::Infinity>());
  double most = 0;
  for (const Solid& solid : solids_) {
    if (solid.molar_volume > 0)
      most = std::max(most, species_->lags()[solid.volume] / solid.molar_volume);
  }
  return most / (allowed * scale + divisor_guard);
}

double Rock::movement() const {
  // The shares of the porosity and of a solid's volume that one step may change.
  constexpr double of_porosity = 0.1;
  constexpr double of_solid = 0.1;
  // A fraction of the bulk volume. A smaller loss never shortens the step, even where no solid is.
  constexpr double trace_of_solid = 1e-12;
  const Eigen::ArrayXd pores = water();
  // Where windows resolve some of its scan, a step is only as accurate as their walls make it. So
  // the mesh's walls may move by a voxel too, up to this share.
  constexpr double most_share = 0.5;
  const Grid* scan = state_.scan.get();
  const bool has_windows = scan != nullptr && state_.region->measure() < 0.99 * scan->volume();
  const double voxel = has_windows && !given_.is_transient() ? scan->spacing : 0;
  double most = lag();
  for (const Solid& solid : solids_) {
    const Eigen::ArrayXd lost = solid.last_volume - bulk_values(solid.volume);
    const Eigen::ArrayXd as_walls = voxel * solid.first_surface;
    const auto allowed = [&](const Eigen::ArrayXd& whole, double share) -> Eigen::ArrayXd {
      return as_walls.max(share * whole).min(most_share * whole);
    };
    most = std::max(
        {most, (lost.abs() / allowed(pores, of_porosity)).maxCoeff(),
         (lost / (allowed(solid.first_volume.max(solid.last_volume), of_solid) + trace_of_solid))
             .maxCoeff()});
  }
  return most;
}

void Rock::discard_reactions() {
  for (const Solid& solid : solids_) set_bulk_values(solid.volume, solid.last_volume);
}

void Rock::dissolve() {
  const Eigen::ArrayXd now = porosity();
  for (Solid& solid : solids_) {
    solid.last_volume = bulk_values(solid.volume);
    Eigen::ArrayXd surface = solid.first_surface;
    for (Eigen::Index i = 0; i < surface.size(); ++i) {
      const bool is_closed = now[i] <= least_porosity * first_porosity_[i];
      surface[i] *= is_closed ? 0
                              : law_at(settings_.surface_law, {now[i], first_porosity_[i],
                                                               std::max(solid.last_volume[i], 0.0),
                                                               solid.first_volume[i]});
    }
    set_bulk_values(solid.surface, surface);
  }
  set_porosity_field(now, state_);
}

std::vector<double> Rock::masses() const {
  std::vector<double> all;
  for (std::size_t s = 0; s < given_.species.size(); ++s) {
    StepOutput output;
    species_->report(s, {}, output);
    all.push_back(output.totals.mass);
  }
  return all;
}

// New pore space dilutes the water, and what closes takes its solute into the solid.
bool Rock::evolve(std::span<double> trapped) {
  // Relative to the first permeability. It keeps the flow's matrix regular in a clogged cell.
  constexpr double least_permeability = 1e-10;
  // The relative change of a cell's porosity at which the matrices and the flow are renewed.
  constexpr double worth_assembling = 2e-3;
  Material& material = state_.material;
  const Eigen::ArrayXd sums = pore_shares_ * Eigen::VectorXd::Ones(space_.size());
  const Eigen::ArrayXd means = pore_shares_ * (porosity() / first_porosity_).matrix();
  const Eigen::ArrayXd factors = (sums > 0).select((means / sums).min(1 / cell_porosities_), 1);
  bool changes = false;
  for (Eigen::Index cell = 0; cell < factors.size(); ++cell)
    changes =
        changes || std::abs(factors[cell] / material.porosity_factor(cell) - 1) > worth_assembling;
  if (!changes) return false;

  const std::vector<double> before = masses();
  Eigen::ArrayXd growth = 1 / water();
  material.porosity_factors.assign(factors.begin(), factors.end());
  material.permeability_factors.clear();
  for (Eigen::Index cell = 0; cell < factors.size(); ++cell) {
    const double first = cell_porosities_[cell];
    const double now = first * factors[cell];
    material.permeability_factors.push_back(
        first > 0 ? std::max(least_permeability,
                             law_at(settings_.permeability_law, {now, first, 1 - now, 1 - first}))
                  : 1);
  }
  growth *= water();
  MeshFields& fields = species_->fields();
  for (Eigen::MatrixXd* all : {&fields.values, &fields.immobile, &fields.sorbed}) {
    for (Eigen::Index s = 0; s < all->cols(); ++s)
      all->col(s).array() /= s < std::ssize(given_.species) ? growth.max(1).eval() : growth;
  }
  species_->update();
  for (std::size_t s = 0; const double after : masses()) {
    trapped[s] += before[s] - after;
    ++s;
  }
  return true;
}

// The quotient lags by a stage. It is constant, and so exact, for a law of first order.
void Rock::with_film(double t, const std::function<void()>& advance) {
  constexpr double trace = 1e-9;  // of the reactants' scale
  if (state_.material.film == 0) return advance();
  MeshFields& fields = species_->fields();
  const std::array waters{&fields.values, &fields.immobile};
  const Eigen::Index size = space_.size();
  Eigen::MatrixXd values(fields.values.rows() + fields.immobile.rows(), fields.values.cols());
  values.topRows(size) = fields.values;
  if (fields.immobile.size() > 0) values.bottomRows(size) = fields.immobile;
  const Eigen::ArrayXXd factors = effectiveness(given_, walls(), values, trace * given_scale_, t);
  const auto set_surfaces = [&](const Eigen::ArrayXXd& by_wall) {
    for (Eigen::Index law = 0; const Eigen::Index surface : law_surfaces_) {
      const auto solid =
          std::ranges::find(solids_, given_.mechanism.network().minerals[law], &Solid::mineral);
      const Eigen::ArrayXd slowed =
          values.col(solid->surface).array() *
          by_wall.row(law++)
              .segment((solid - solids_.begin()) * values.rows(), values.rows())
              .transpose();
      for (Eigen::Index water = 0; water * size < values.rows(); ++water)
        waters[water]->col(surface) = slowed.segment(water * size, size);
    }
  };
  set_surfaces(factors);
  advance();
  set_surfaces(Eigen::ArrayXXd::Ones(factors.rows(), factors.cols()));
}

std::vector<ReactingWall> Rock::walls() const {
  std::vector<ReactingWall> all;
  const Network& network = given_.mechanism.network();
  const MeshFields& fields = species_->fields();
  const auto unknowns = static_cast<int>(space_.size());
  for (const Solid& solid : solids_) {
    std::uint32_t inactive = 0;
    for (int r = 0; r < network.wall.count; ++r)
      inactive |= network.minerals[r] != solid.mineral ? 1U << r : 0;
    for (int k = 0; k < (fields.immobile.size() > 0 ? 2 : 1) * unknowns; ++k) {
      const double surface = fields.values(k % unknowns, solid.surface);
      all.push_back(
          {k, inactive, space_.positions()[k % unknowns], surface, state_.material.film,
           std::max(fields.values(k % unknowns, solid.volume), 0.0) / (surface + divisor_guard)});
    }
  }
  return all;
}

void Rock::set_retreat(std::span<const double> distances) {
  PW_ASSERT(std::ssize(distances) % space_.size() == 0);
  const Eigen::Index waters = std::ssize(distances) / (std::ssize(solids_) * space_.size());
  for (const Solid& solid : solids_) {
    const auto own = Eigen::ArrayXXd::Map(distances.data(), space_.size(), waters);
    const Eigen::ArrayXd mean =
        mobile_share_ * own.col(0) + (1 - mobile_share_) * own.col(waters - 1);
    set_bulk_values(solid.volume, bulk_values(solid.volume) - mean * bulk_values(solid.surface));
    distances = distances.subspan(own.size());
  }
}

}  // namespace poreweave::fem
