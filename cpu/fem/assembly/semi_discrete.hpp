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

  /// Data are taken this share of the time inside it, so that a pulse that ends with a stage does
  /// not leak into the next.
  static constexpr double inset = 1e-13;

  [[nodiscard]] double first() const { return from + inset * to; }
  [[nodiscard]] double last() const { return to - inset * to; }
};

/// As the stage weights it. With `adaptive`, a jump or a pulse in the stage keeps its amount.
std::vector<double> mean_over(const Stage& stage, const SampledField& field);

class SemiDiscreteSystem {
 public:
  /// Matrices with a column for each of `species`.
  struct Rates {
    Eigen::MatrixXd at_unknowns;
    Eigen::MatrixXd by_supply;  // sums over the unknowns
  };

  /// Assembles at time `t`. Throws InputError for a value out of range.
  SemiDiscreteSystem(const Space& space, const Medium& medium, const Domain& domain,
                     std::span<const std::size_t> species, double t);

  void reassemble(double t);
  [[nodiscard]] const Operators& operators() const { return operators_; }
  /// What sources and boundaries bring in.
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
  bool rates_hold_ = false;  // at all times, for as long as the operators do
};

}  // namespace poreweave::fem
