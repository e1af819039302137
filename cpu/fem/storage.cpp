#include "cpu/fem/immobile_water.hpp"

#include <fmt/format.h>

#include "numerics/chemistry/react.hpp"

namespace poreweave::fem {

ImmobileWater::ImmobileWater(const Medium& medium, const Domain& domain)
    : problem_(medium.problem), space_(medium.space) {
  const Material& material = medium.subdomain.material;
  Eigen::MatrixX3d integrals = Eigen::MatrixX3d::Zero(space_.size(), 3);  // with |N|
  CellValues at(space_);
  for (const CellRule& rule : domain.cells) {
    at.evaluate(rule);
    const int group = space_.mesh().cells[rule.cell].group;
    for (Eigen::Index k = 0; k < at.points(); ++k) {
      const auto value = [&](const GroupField& field, const CellMeans& means) {
        return means.or_else(rule.cell, field[group].checked(at.x[k], 0, Range::non_negative));
      };
      const Eigen::RowVector3d values(
          medium.porosity(rule.cell, at.x[k]),
          value(material.immobile_porosity, material.mean_immobile_porosity),
          value(material.exchange_rate, material.mean_exchange_rate));
      if (values[0] + values[1] > 1 + 1e-9) {
        throw InputError(
            material.immobile_porosity[group].origin(),
            fmt::format("with the mobile porosity it makes {:g} at {}, which is more than 1",
                        values[0] + values[1], to_string(at.x[k])));
      }
      integrals(space_.unknowns(rule.cell), Eigen::all) +=
          std::abs(at.weights[k]) * at.values.col(k).cwiseAbs() * values;
    }
  }
  ratios_ = integrals.col(1).array() / integrals.col(0).array();
  rates_ = (ratios_ > 0).select(integrals.col(2).array() / integrals.col(1).array(), HUGE_VAL);
  for (Eigen::Index s = 0; s < std::ssize(problem_.species); ++s) {
    if (!problem_.species[s].source.is_zero())
      sources_.emplace_back(s, SampledField(problem_.species[s].source, space_.positions()));
  }
  set_substep(medium.substep());
}

// The source must not take more than the mobile water has, so γ is at least a - 1/R.
void ImmobileWater::set_substep(double substep) {
  substep_ = substep;
  const Eigen::ArrayXd z = (rates_ * substep).min(1e8);
  exchanged_ = -(-z).expm1();
  joined_ = (z < 1e-6).select(exchanged_ / 2, 1 - exchanged_ / z).max(exchanged_ - 1 / ratios_);
  storage_ = 1 + ratios_ * joined_;
}

// Half a substep has the same γ, and is implicit: a = γ.
ImmobileWater::Exchange ImmobileWater::begin_stage(const Stage& stage,
                                                   const Eigen::MatrixXd& mobile,
                                                   Eigen::MatrixXd& immobile) const {
  const Eigen::ArrayXd& exchanged = stage.length < 0.75 * substep_ ? joined_ : exchanged_;
  const Eigen::ArrayXd shares = ratios_ / storage_.array();
  const Eigen::ArrayXXd gaps = mobile - immobile;
  Exchange exchange{gaps.colwise() * (-shares * exchanged / stage.length),
                    Eigen::MatrixXd::Zero(gaps.rows(), gaps.cols())};
  Eigen::MatrixXd supply = gaps.colwise() * ((exchanged - joined_) / (1 - joined_));
  immobile += supply;

  supply.setZero();
  for (const auto& [s, source] : sources_) {
    const std::vector<double> values = mean_over(stage, source, true);
    const auto rates = Eigen::ArrayXd::Map(values.data(), gaps.rows());
    supply.col(s) = stage.length * rates;
    exchange.rates.col(s).array() += shares * joined_ * rates;
    exchange.produced.col(s) = stage.length * shares * joined_ * rates;
  }
  const Eigen::MatrixXd before = immobile;
  immobile += supply;
  if (problem_.mechanism.in_fluid()) {
    Eigen::MatrixXd reacted = before;
    react(problem_.mechanism, space_.positions(), stage.from, stage.length, reacted.data(),
          supply.data());
    immobile(Eigen::all, problem_.mechanism.species()) =
        reacted(Eigen::all, problem_.mechanism.species());
  }
  exchange.produced.array() += (immobile - before).array().colwise() * (shares * (1 - joined_));
  return exchange;
}

void ImmobileWater::end_stage(const Eigen::MatrixXd& mobile, Eigen::MatrixXd& immobile) const {
  immobile.array() += (mobile - immobile).array().colwise() * joined_;
}

}  // namespace poreweave::fem
