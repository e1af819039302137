// The equation over a whole mesh or a part of it, for species of one diffusivity.
#pragma once

#include "core/expression/sampled_field.hpp"
#include "cpu/fem/assembly/assembly.hpp"

namespace poreweave::fem {

/// A span of time that is solved for at once, with its fields weighted `theta` towards its end.
struct Stage {
  double from = 0;
  double to = 0;
  double theta = 0;
  double length = 0;  // to - from, without its rounding
  double middle = 0;  // as a fraction of the coupling step

  /// Data are sampled this far inside the stage, relative to its end time, so that a pulse that
  /// ends with one stage does not leak into the next. It is some hundreds of roundings.
  static constexpr double inset = 1e-13;

  [[nodiscard]] double first() const { return from + inset * to; }
  [[nodiscard]] double last() const { return to - inset * to; }
};

/// By point: the field's mean over the stage, with the weight `theta` on its end. Where the field
/// jumps or pulses in the stage, a quadrature in time keeps its amount.
std::vector<double> mean_over(const Stage& stage, const SampledField& field);

/// The method of lines: `mass du/dt + stiffness u = supplied`, with the data ready for any time.
class SemiDiscreteSystem {
 public:
  /// Amounts a time, with a column for each of the system's species.
  struct Rates {
    Eigen::MatrixXd at_unknowns;  // [unknown][species]
    Eigen::MatrixXd by_supply;    // [supply][species]: the sums over the unknowns
  };

  /// Assembles at time `t`. Throws InputError for a value out of range.
  SemiDiscreteSystem(const Space& space, const Medium& medium, const Domain& domain,
                     std::span<const std::size_t> species, double t);

  void reassemble(double t);
  [[nodiscard]] const Operators& operators() const { return operators_; }
  /// The mean rates at which sources and boundaries bring solute in. Valid until the next call.
  const Rates& supplied(const Stage& stage);

 private:
  struct Term {
    std::size_t supply;
    Eigen::Index column;
    SampledField field;
  };

  const Space& space_;
  const Medium& medium_;
  const Domain& domain_;
  std::vector<std::size_t> species_;
  Operators operators_;
  std::vector<Term> terms_;
  Rates rates_;
  bool rates_hold_ = false;  // `rates_` are constant in time, until the next assembly
};

}  // namespace poreweave::fem
