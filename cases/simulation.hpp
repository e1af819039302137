// A problem put together: its subdomains, their coupling, and what is read from them.
#pragma once

#include "cases/processor.hpp"
#include "coupling/ledger.hpp"
#include "coupling/schwarz.hpp"

namespace poreweave {

class Simulation {
 public:
  /// Builds and checks everything, but allocates no lattice and solves nothing. Throws InputError.
  Simulation(Problem problem, Processor processor);
  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const Processor& processor() const { return processor_; }
  [[nodiscard]] const Subdomains& subdomains() const { return subdomains_; }
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }
  /// Whether meshes solve while lattices run.
  [[nodiscard]] bool concurrent() const;

  /// Makes the initial state. This and all below throw RunError.
  void start();
  void advance();
  [[nodiscard]] bool done() const { return reading_.steps == problem_.steps; }
  [[nodiscard]] const Reading& reading() const { return reading_; }
  /// With a `failure`, only what was known after the last whole step.
  [[nodiscard]] Results results(const std::string& failure = "") const;

 private:
  [[nodiscard]] std::vector<const StepOutput*> outputs(std::size_t species) const;
  [[nodiscard]] std::optional<double> max_error(std::size_t subdomain, std::size_t species) const;
  void read();

  Problem problem_;
  Processor processor_;
  Layout layout_;
  Subdomains subdomains_;
  Watchlist watchlist_;
  Transfer transfer_;
  std::vector<Tap> probes_;
  std::vector<std::string> warnings_;
  std::unique_ptr<Sweep> sweep_;
  std::unique_ptr<Schwarz> schwarz_;
  std::vector<Ledger> ledgers_;  // by species
  Reading reading_;
  long sweeps_ = 0;
  int most_sweeps_ = 0;
};

}  // namespace poreweave
