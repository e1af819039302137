#include "cpu/fem/steady_mesh.hpp"

#include "core/assert.hpp"
#include "cpu/fem/space/nodal_medium.hpp"

namespace poreweave::fem {
namespace {

void append(const Sparse& matrix, int first_row, int first_column,
            std::vector<MatrixEntry>& entries) {
  for (int row = 0; row < matrix.rows(); ++row) {
    for (Sparse::InnerIterator entry(matrix, row); entry; ++entry)
      entries.push_back({first_row + row, first_column + entry.index(), entry.value()});
  }
}

void append(const Eigen::ArrayXd& values, std::vector<double>& to) {
  to.insert(to.end(), values.begin(), values.end());
}

/// Builds a mesh's SteadyEquations. The rows of the flux points and of the boundaries follow
/// ThetaMethod::solve_stage: the residual of the covered part's equations at an unknown goes to the
/// flux points beside it, or to the boundary that fixes that unknown.
class Assembler {
 public:
  Assembler(const Medium& medium, const BoundaryFaces& faces, const FluxInterface& flux_interface,
            const Sparse& balancing, double t)
      : medium_(medium),
        problem_(medium.problem),
        faces_(faces),
        flux_interface_(flux_interface),
        balancing_(balancing),
        t_(t),
        size_(static_cast<int>(medium.space.size())),
        points_(static_cast<int>(flux_interface.shares().rows())),
        boundaries_(static_cast<int>(problem_.boundaries.size())),
        has_immobile_(medium.subdomain.material.has_immobile_water()),
        unknowns_((has_immobile_ ? 2 : 1) * size_),
        nodal_(medium, faces.whole),
        ratios_(nodal_.immobile_porosity / nodal_.porosity) {
    medium_.upwinds = !medium.subdomain.limits_steady_state;
    SparseBuilder defects;
    for (int point = 0; point < points_; ++point) {
      for (Sparse::InnerIterator entry(flux_interface.shares(), point); entry; ++entry)
        defects.add(point, entry.col(), entry.value());
    }
    for (int boundary = 0; boundary < boundaries_; ++boundary) {
      for (const int unknown : faces.fixed_on(boundary))
        defects.add(points_ + boundary, unknown, 1);
    }
    defects_ = defects.build(points_ + boundaries_, size_);
  }

  SteadyEquations assemble_all() {
    result_.given = static_cast<int>(faces_.coupling_mesh.dirichlet_points.size());
    result_.released = points_;
    for (int k = 0; k < unknowns_; ++k)
      result_.positions.push_back(medium_.space.positions()[k % size_]);
    for (std::size_t load = 0; load < faces_.coupling_mesh.loads; ++load)
      result_.loads.push_back({load, 1});
    for (std::size_t s = 0; s < problem_.species.size(); ++s) add_species(s);
    add_couplings();
    return std::move(result_);
  }

 private:
  void assemble_parts(std::size_t s) {
    medium_.species = s;
    for (const auto& [domain, part] :
         {std::pair(&faces_.whole, &whole_), {&faces_.covered, &covered_}}) {
      assemble(medium_.space, medium_, *domain, t_, {&s, 1}, *part);
      if (medium_.subdomain.limits_steady_state)
        part->mass = Sparse(fluid_volumes(*part).asDiagonal());
    }
  }

  /// Adds `factors` times the mass matrices, whose columns start at `first_column`.
  void add_masses(const Eigen::ArrayXd& factors, int first_column,
                  std::vector<MatrixEntry>& entries) const {
    append(whole_.mass * factors.matrix().asDiagonal(), 0, first_column, entries);
    append(defects_ * covered_.mass * factors.matrix().asDiagonal(), unknowns_, first_column,
           entries);
  }

  /// Immobile water's equations hold point by point, so any weights will do.
  [[nodiscard]] Eigen::ArrayXd immobile_weights() const {
    return whole_.mass.diagonal().cwiseAbs();
  }

  void add_volumes() {
    add_masses(Eigen::ArrayXd::Ones(size_), 0, result_.volumes);
    owned_ = fluid_volumes(whole_) - fluid_volumes(covered_);
    append(owned_, result_.owned_volumes);
    if (has_immobile_) {
      // Of immobile to mobile water. It keeps an equation regular where there is no immobile water.
      constexpr double least_ratio = 1e-12;
      append(owned_ * ratios_, result_.owned_volumes);
      append(Sparse((immobile_weights() * ratios_.max(least_ratio)).matrix().asDiagonal()), size_,
             size_, result_.volumes);
    }
    if (!medium_.subdomain.limits_steady_state) return;
    result_.regions.assign(unknowns_, -1);
    for (int i = 0; const double volume : fluid_volumes(covered_))
      result_.regions[i++] = volume == 0 ? 0 : -1;
  }

  void add_supplies(std::size_t s, const Operators& part, double sign,
                    SteadyEquations::SpeciesTerms& own) const {
    auto rows = Eigen::VectorXd::Map(own.supply.data(), std::ssize(own.supply));
    for (int k = 0; const Supply& supply : part.supplies) {
      const int boundary = k++;
      if (supply.points.empty()) continue;
      const Expression& field = boundary < boundaries_ ? problem_.boundaries[boundary].values[s]
                                                       : problem_.species[s].source;
      const std::vector<double> values = field.checked(supply.points, t_, Range::any);
      const Eigen::VectorXd rates =
          supply.spread * Eigen::VectorXd::Map(values.data(), std::ssize(values));
      if (sign > 0) {
        rows.head(size_) += rates;
      } else {
        rows.tail(defects_.rows()) += defects_ * rates;
      }
      (boundary < boundaries_ ? rows[unknowns_ + points_ + boundary] : own.produced) +=
          sign * rates.sum();
    }
  }

  void add_immobile_water(std::size_t s, SteadyEquations::SpeciesTerms& own) const {
    const Eigen::ArrayXd rates = nodal_.exchange_rate / nodal_.porosity;
    add_masses(rates, 0, own.transport);
    add_masses(-rates, size_, own.transport);
    const Eigen::ArrayXd weights = immobile_weights();
    const std::vector<double> sources =
        problem_.species[s].source.checked(medium_.space.positions(), t_, Range::any);
    for (int i = 0; i < size_; ++i) {
      own.transport.push_back({size_ + i, size_ + i, weights[i] * rates[i]});
      own.transport.push_back({size_ + i, i, -weights[i] * rates[i]});
      own.supply[size_ + i] = weights[i] * ratios_[i] * sources[i];
      own.produced += owned_[i] * ratios_[i] * sources[i];
    }
  }

  void add_species(std::size_t s) {
    assemble_parts(s);
    if (s == 0) add_volumes();
    SteadyEquations::SpeciesTerms& own = result_.species.emplace_back();
    const Sparse rates = flux_interface_.rates(medium_.at_time(t_));
    append(whole_.stiffness + balancing_, 0, 0, own.transport);
    append(defects_ * (covered_.stiffness - Sparse(flux_interface_.values() * rates)), unknowns_, 0,
           own.transport);
    append(rates, unknowns_, 0, own.transport);
    append(whole_.outflow, unknowns_ + points_, 0, own.transport);
    append(-covered_.outflow, unknowns_ + points_, 0, own.transport);
    own.supply.resize(unknowns_ + defects_.rows());
    add_supplies(s, whole_, 1, own);
    add_supplies(s, covered_, -1, own);
    if (has_immobile_) add_immobile_water(s, own);
    const Eigen::ArrayXd water = nodal_.porosity + nodal_.immobile_porosity;
    for (int first = 0; first < unknowns_; first += size_) {
      append(1 + nodal_.sorbent.col(static_cast<Eigen::Index>(s)) / water, own.retardation);
      append(nodal_.decay.col(static_cast<Eigen::Index>(s)) / water, own.decay);
    }
    own.fixed_values.resize(result_.given);
    for (int boundary = 0; boundary < boundaries_; ++boundary) {
      for (const int unknown : faces_.fixed_on(boundary))
        own.fixed_values.push_back(problem_.boundaries[boundary].values[s].checked(
            result_.positions[unknown], t_, Range::any));
    }
  }

  void add_couplings() {
    const auto row_of = [](const Sparse& matrix, int row, int offset, double factor) {
      Weights weights;
      for (Sparse::InnerIterator entry(matrix, row); entry; ++entry)
        weights.push_back(
            {static_cast<std::size_t>(offset + entry.index()), factor * entry.value()});
      return weights;
    };
    const Sparse by_unknown = defects_.transpose();
    for (int k = 0; const int unknown : faces_.fixed) {
      result_.fixed.push_back(
          {unknown, k < result_.given ? k : -1, row_of(by_unknown, unknown, unknowns_, -1)});
      ++k;
    }
    const Sparse by_point = flux_interface_.values().transpose();
    for (int point = 0; point < points_; ++point)
      result_.penalties.push_back(row_of(by_point, point, 0, 1));
  }

  Medium medium_;
  const TransportProblem& problem_;
  const BoundaryFaces& faces_;
  const FluxInterface& flux_interface_;
  const Sparse& balancing_;
  double t_;
  int size_;
  int points_;
  int boundaries_;
  bool has_immobile_;
  int unknowns_;
  NodalMedium nodal_;
  Eigen::ArrayXd ratios_;  // of the immobile water to the mobile
  Eigen::ArrayXd owned_;
  Sparse defects_;  // [flux point, then boundary][unknown]
  Operators whole_;
  Operators covered_;
  SteadyEquations result_;
};

}  // namespace

SteadyEquations SteadyMesh::equations(double t) {
  SteadyEquations result =
      Assembler(medium_, faces_, flux_interface_, balancing_, t).assemble_all();
  if (rock_ != nullptr) result.walls = rock_->walls();
  return result;
}

std::vector<double> SteadyMesh::steady_values(std::size_t species) {
  std::vector<double> values;
  for (const Eigen::MatrixXd* water : {&fields_.values, &fields_.immobile}) {
    if (water->size() > 0) append(water->col(static_cast<Eigen::Index>(species)), values);
  }
  return values;
}

void SteadyMesh::set_steady_values(std::size_t species, std::span<const double> values) {
  PW_ASSERT(std::ssize(values) == fields_.values.rows() + fields_.immobile.rows());
  const auto given = Eigen::MatrixXd::Map(values.data(), fields_.values.rows(),
                                          std::ssize(values) / fields_.values.rows());
  fields_.values.col(static_cast<Eigen::Index>(species)) = given.col(0);
  if (given.cols() > 1) fields_.immobile.col(static_cast<Eigen::Index>(species)) = given.col(1);
}

}  // namespace poreweave::fem
