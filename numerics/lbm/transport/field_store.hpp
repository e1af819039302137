// A lattice's coefficient arrays, kept up to date by the processor that holds them.
#pragma once

#include <vector>

#include "core/expression/sampled_field.hpp"
#include "numerics/lbm/cell.hpp"
#include "numerics/lbm/link_table.hpp"

namespace poreweave {

/// The parts of expressions that depend on time alone are tabulated once a coupling step, for all
/// its substeps, so a device needs nothing from the host in between.
template <class Backend, class Real>
class FieldStore {
 public:
  template <class T>
  using Array = typename Backend::template Array<T>;

  FieldStore(Backend& backend, int substeps) : backend_(backend), substeps_(substeps) {}

  NodeField<Real> add_node_field(const Expression& expression, const Topology& topology) {
    if (expression.is_constant()) return {nullptr, static_cast<Real>(expression())};
    Array<Real>& array = arrays_.emplace_back(backend_.template array<Real>(stride_of(topology)));
    add(expression, topology.positions(), array.data(), 0);
    return {array.data(), 0};
  }

  /// `target` holds the expression at the points, `lag` substeps before the lattice's time.
  void add(const Expression& expression, std::span<const Point> points, Real* target, double lag) {
    if (points.empty()) return;
    if (!expression.varies_in_time()) {
      const std::vector<double> values = expression.at(points, 0);
      backend_.write(std::span<const Real>(std::vector<Real>(values.begin(), values.end())),
                     target);
      return;
    }
    const SampledField field(expression, points);
    timed_.push_back({backend_.array_of(field.code()), backend_.array_of(field.space_terms()),
                      points.size(), terms_.size(), target});
    for (const Expression& part : field.time_terms()) terms_.emplace_back(part, lag);
  }

  /// Tabulates the time itself.
  std::size_t add_clock() {
    terms_.emplace_back(Expression({{Op::time}}, ""), 0);
    return terms_.size() - 1;
  }
  /// On the device.
  [[nodiscard]] const double* term(std::size_t index, int level) const {
    return table_.device() + level * terms_.size() + index;
  }

  [[nodiscard]] bool vary_in_time() const { return !timed_.empty(); }

  /// After the last `add`.
  void allocate() { table_ = backend_.template buffer<double>(terms_.size() * (substeps_ + 1)); }

  /// On the host.
  void tabulate(double from, double to) {
    double* entry = table_.host();
    for (int level = 0; level <= substeps_ && !terms_.empty(); ++level) {
      for (const auto& [part, lag] : terms_) {
        *entry++ = part({}, std::lerp(from, to, std::max(0.0, level - lag) / substeps_));
      }
    }
  }

  void send_table() { backend_.to_device(table_); }

  /// Brings the arrays to the time after `level` substeps.
  void refresh(int level) {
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

  Backend& backend_;
  int substeps_;
  std::vector<Array<Real>> arrays_;
  std::vector<Timed> timed_;
  std::vector<std::pair<Expression, double>> terms_;  // with their lags
  typename Backend::template Buffer<double> table_;   // [level][term]
};

}  // namespace poreweave
