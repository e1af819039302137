// A lattice's coefficient arrays, kept up to date by the processor that holds them.
#pragma once

#include <vector>

#include "core/assert.hpp"
#include "core/expression/interval.hpp"
#include "core/expression/sampled_field.hpp"
#include "numerics/lbm/cell.hpp"
#include "numerics/lbm/link_table.hpp"
#include "numerics/lbm/transport/coefficients.hpp"

namespace poreweave {

/// The parts of expressions that depend on time alone are tabulated once a coupling step, for all
/// its substeps, so a device needs nothing from the host in between.
template <class Backend, class Real>
class FieldStore {
 public:
  template <class T>
  using Array = typename Backend::template Array<T>;

  FieldStore(Backend& backend, const LatticeCoefficients& coefficients)
      : backend_(backend), coefficients_(coefficients), substeps_(coefficients.substeps) {}

  NodeField<Real> add_node_field(const Expression& expression, const Topology& topology,
                                 const CellSamples& samples = {}) {
    if (expression.is_constant()) return {nullptr, static_cast<Real>(expression())};
    Array<Real>& array = arrays_.emplace_back(backend_.template array<Real>(stride_of(topology)));
    std::vector<Point> points = topology.positions();
    std::vector<double> factors(samples.empty() ? 0 : points.size(), 1);
    for (const auto& [node, sample] : samples)
      std::tie(points[node], factors[node]) = std::pair(sample.at, sample.factor);
    add(expression, points, array.data(), 0, factors);
    return {array.data(), 0};
  }

  /// `target` holds the expression at the points, `lag` substeps before the lattice's time, times
  /// any `factors`.
  void add(const Expression& expression, std::span<const Point> points, Real* target, double lag,
           std::span<const double> factors = {}) {
    PW_ASSERT(factors.empty() || factors.size() == points.size());
    if (points.empty()) return;
    SampledField field(expression, points);
    if (!factors.empty()) field.scale(factors);
    if (!expression.varies_in_time()) {
      const std::vector<double> values = field.at(0);
      backend_.write(std::span<const Real>(std::vector<Real>(values.begin(), values.end())),
                     target);
      return;
    }

    std::vector<Instruction> code = field.code();
    code.insert(code.end(),
                {{Op::time, static_cast<int>(field.time_terms().size())}, {Op::multiply}});
    timed_.push_back({backend_.array_of(code), backend_.array_of(field.space_terms()),
                      points.size(), width_, target});
    Box box;
    for (const Point& point : points) box.include(point);
    add_course({expression, field.time_terms(), box, lag});
  }

  /// Adds the time itself to the table, and gives its index for `term`.
  std::size_t add_clock() {
    add_course({{}, {Expression({{Op::time}}, "")}, {}, 0});
    return width_ - 2;
  }
  /// A term's value after `level` substeps, as a pointer into the back end's memory.
  [[nodiscard]] const double* term(std::size_t index, int level) const {
    return table_.device() + level * width_ + index;
  }

  [[nodiscard]] bool vary_in_time() const { return !timed_.empty(); }

  /// Makes room for the table. It comes after the last `add`, and before the first `tabulate`.
  void allocate() { table_ = backend_.template buffer<double>(width_ * (substeps_ + 1)); }

  /// Fills the host's copy of the table for a step between these times. `send_table` must follow.
  void tabulate(double from, double to) {
    double* column = table_.host();
    for (const Course& course : courses_) {
      const bool abrupt = is_abrupt(course.terms, std::max(0.0, from - coefficients_.substep),
                                    to + coefficients_.substep);
      for (int level = 0; level <= substeps_; ++level) {
        const double t = std::lerp(from, to, std::max(0.0, level - course.lag) / substeps_);
        const TimePoint taken = abrupt ? representative_time(course, t) : TimePoint{t, 1};
        double* entry = column + level * width_;
        for (const Expression& term : course.terms) *entry++ = term({}, taken.t);
        *entry = taken.weight;
      }
      column += course.terms.size() + 1;
    }
  }

  void send_table() { backend_.to_device(table_); }

  /// Brings the arrays to the time after `level` substeps.
  void refresh(int level) {
    PW_ASSERT(level >= 0 && level <= substeps_);
    for (const Timed& field : timed_) {
      backend_.evaluate(
          ProgramView{field.code.data(), static_cast<int>(field.code.size()), field.space.data(),
                      field.points, term(field.first_term, level)},
          field.target);
    }
  }

 private:
  struct Timed {
    Array<Instruction> code;
    Array<double> space;
    std::size_t points;
    std::size_t first_term;
    Real* target;
  };

  /// A field's terms in time. In the table a weight follows them, which multiplies the field.
  struct Course {
    Expression field;
    std::vector<Expression> terms;
    Box box;
    double lag;
  };

  void add_course(Course course) {
    width_ += course.terms.size() + 1;
    courses_.push_back(std::move(course));
  }

  /// The time of the field's peak within half a substep of `t`, weighted to give its mean.
  [[nodiscard]] TimePoint representative_time(const Course& course, double t) const {
    double mean = 0;
    double peak = 0;
    double when = t;
    for (const auto& [time, weight] : coefficients_.rule_round(course.terms, t)) {
      const double size = enclose(course.field, course.box, time, time).magnitude();
      mean += weight * size;
      if (size > peak) std::tie(peak, when) = std::pair(size, time);
    }
    return std::isfinite(mean / peak) ? TimePoint{when, mean / peak} : TimePoint{t, 1};
  }

  Backend& backend_;
  const LatticeCoefficients& coefficients_;
  int substeps_;
  std::vector<Array<Real>> arrays_;
  std::vector<Timed> timed_;
  std::vector<Course> courses_;
  std::size_t width_ = 0;                            // of a row of the table
  typename Backend::template Buffer<double> table_;  // [level][term]
};

}  // namespace poreweave
