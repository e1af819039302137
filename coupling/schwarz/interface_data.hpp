// Turns the subdomains' outputs and the iteration's guesses into their inputs, and back into new
// guesses. All guesses are in units of concentration.
#pragma once

#include "core/subdomain/steady.hpp"
#include "core/subdomain/stepping.hpp"
#include "coupling/schwarz/interface_unknowns.hpp"

namespace poreweave {

using Guesses = std::vector<std::vector<double>>;  // [species][interface unknown]

/// After `begin_step`, each iteration calls `set_bounds` and `send_guesses`, then `inputs` and
/// `set_outputs` for each subdomain in the `order`, and then `mapped`.
class InterfaceData {
 public:
  /// Adds the penalty's samples to the `mappings`, and connects them. It also samples this rank's
  /// `probes`. Throws InputError.
  InterfaceData(const TransportProblem& problem, const Clock& clock, const Layout& layout,
                const Interfaces& interfaces, Mappings mappings, Exchange exchange, bool concurrent,
                std::span<const SamplePoint> probes);

  [[nodiscard]] const Clock& clock() const { return clock_; }
  [[nodiscard]] const Mappings& mappings() const { return mappings_; }
  /// TransportProblem::limiter_groups, found once.
  [[nodiscard]] const std::vector<std::vector<std::size_t>>& limiter_groups() const {
    return limiter_groups_;
  }
  [[nodiscard]] const SolveOrder& order() const { return order_; }
  [[nodiscard]] const InterfaceUnknowns& unknowns() const { return unknowns_; }
  [[nodiscard]] const std::vector<std::size_t>& donors(std::size_t subdomain) const {
    return mappings_.samples.donors(subdomain);
  }
  /// [probe][species], from the last outputs.
  [[nodiscard]] std::vector<std::vector<double>> probes() const;

  /// The links across the overlaps that a steady state is solved with, in the flow of time t.
  [[nodiscard]] SteadyLinks steady_links(double t);

  /// Between two steps: updates the samples of a subdomain from its `outputs`, which are by
  /// species.
  void set_donor_values(std::size_t subdomain, std::span<const StepOutput> outputs);
  /// The last values become those at the start of step number `step`.
  void begin_step(long step);
  /// Sets the bounds in all inputs. `bounds` are by species, or empty for a step without limiters.
  void set_bounds(std::span<const Bounds> bounds);
  /// Sends all guessed amounts at once, so that no rank waits for another's mesh.
  void send_guesses(const Guesses& guesses);
  /// A subdomain's inputs, by species. The subdomains that it awaits must have given their outputs.
  std::span<const StepInput> inputs(std::size_t subdomain, const Guesses& guesses);
  /// A subdomain's inputs as they stand, for the Robin exchange to fill in its part.
  std::span<StepInput> held_inputs(std::size_t subdomain) { return inputs_[subdomain]; }
  /// `outputs` are by species. They are not copied, and must live until the subdomain's next ones.
  void set_outputs(std::size_t subdomain, std::span<const StepOutput> outputs);

  /// H(guess), from the last outputs. Before the first step only the Dirichlet values are known,
  /// and the amounts and penalties are 0.
  [[nodiscard]] std::vector<double> mapped(std::size_t species,
                                           std::span<const double> guess) const;

 private:
  /// Maps the amounts that were released, or else those guessed, onto the receiver's loads.
  void map_amounts(std::size_t mapping, const Guesses* guesses);

  Clock clock_;
  const TransportProblem& problem_;
  std::vector<std::vector<std::size_t>> limiter_groups_;
  Mappings mappings_;
  UpwindPenalty penalty_;
  SolveOrder order_;
  InterfaceUnknowns unknowns_;
  std::vector<std::size_t> probes_;                   // their samples' numbers
  std::vector<std::vector<StepInput>> inputs_;        // [subdomain][species]
  std::vector<std::span<const StepOutput>> outputs_;  // [subdomain][species]
  /// [mapping][total and first moment, species after species][load]
  std::vector<std::vector<std::vector<double>>> loads_;
  bool stepped_ = false;
};

}  // namespace poreweave
