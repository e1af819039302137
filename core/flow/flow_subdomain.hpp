// A subdomain in the search for the steady flow. Its one species is the pressure, its amounts are
// volumes a time, and an advance solves anew from the last state.
#pragma once

#include "core/flow/solved_flow.hpp"

namespace poreweave {

/// How far a lattice goes in each advance.
struct SolverControls {
  double tolerance = 0;
  bool inertia = false;
  bool frozen = false;  // it keeps its field, and only lets its interfaces yield
};

/// A connected part of a mesh where nothing sets the level of the pressure.
struct FloatingPart {
  double conductance = 0;  // roughly: volume rate over pressure
  double surplus = 0;      // the volume rate that came in and could not leave, in the last advance
  double level = 0;        // to be added to its pressures
};

class FlowSubdomain : public Subdomain {
 public:
  virtual void set_controls(const SolverControls& /*controls*/) {}
  virtual std::span<FloatingPart> floating_parts() { return {}; }
  /// Null where the level is set.
  virtual FloatingPart* floating_part_at(const Point& /*at*/) { return nullptr; }
  virtual SolvedFlow solution() = 0;

  [[nodiscard]] const Description& description() const final { return description_; }
  void save() final {}
  void rewind() final {}
  [[nodiscard]] bool responds_as_before(long /*step*/, std::size_t /*species*/) const final {
    return true;
  }
  std::span<const StepOutput> finish() final { return {&output_, 1}; }
  void prepare(std::vector<std::size_t> donors) final {
    donors_ = std::move(donors);
    output_.donors.resize(donors_.size());
  }

 protected:
  void report(std::span<const double> pressure) {
    for (std::size_t k = 0; k < donors_.size(); ++k) output_.donors[k] = pressure[donors_[k]];
    output_.totals = {};
    for (const double value : pressure) output_.totals = output_.totals + Totals::of(value, 1);
    output_.released.first_moment.resize(output_.released.total.size());
  }
  StepOutput& output() { return output_; }

 private:
  Description description_;
  std::vector<std::size_t> donors_;
  StepOutput output_;
};

}  // namespace poreweave
