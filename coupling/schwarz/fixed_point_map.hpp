// One Schwarz iteration: a pass over all subdomains, as the map H from guessed interface data to
// what they turn out to be.
#pragma once

#include <utility>

#include "core/subdomain/subdomain.hpp"
#include "coupling/mass_balance.hpp"
#include "coupling/schwarz/interface_data.hpp"

namespace poreweave {

class FixedPointMap {
 public:
  /// Reads the subdomains' states. They must be prepared, and between two steps.
  FixedPointMap(const TransportProblem& problem, const Layout& layout, const Subdomains& subdomains,
                InterfaceData& data);

  /// Reads them again, after a field was set.
  void read_states();

  /// The last run's results become the start of step number `step`.
  void begin_step(long step);
  /// Advances over the step, from its start, within the `bounds` by species if there are any.
  /// Throws RunError if a value is not finite.
  void run(const Guesses& guesses, std::span<const Bounds> bounds);
  /// The same for the windows, which `run` leaves out.
  void run_windows();
  /// Whether the last run left them, or may have.
  [[nodiscard]] bool needs_limiter(std::span<const Bounds> bounds) const;
  /// Makes the last run stand.
  void commit(Guesses& guesses);

  [[nodiscard]] std::span<const std::span<const StepOutput>> outputs() const { return outputs_; }
  /// By subdomain, over all ranks.
  [[nodiscard]] const std::vector<StepSums>& sums(std::size_t species) const {
    return sums_[species];
  }
  /// By subdomain: the time in it since the last call, on the rank that took longest.
  std::vector<double> collect_seconds();

 private:
  struct Member {
    bool running = false;
    bool moved = false;  // from the start of the step
    double seconds = 0;
  };

  void begin(std::size_t subdomain, const Guesses& guesses);
  void wait(std::size_t subdomain);
  /// Where amounts were guessed, repeats their receivers' steps with the true ones, to conserve
  /// mass.
  void correct_amounts(Guesses& guesses);
  template <class Work>
  void timed(std::size_t subdomain, const char* phase, const Work& work);

  const TransportProblem& problem_;
  const Layout& layout_;
  const Subdomains& subdomains_;
  InterfaceData& data_;
  std::vector<Member> members_;
  std::vector<std::span<const StepOutput>> outputs_;  // [subdomain][species]
  std::vector<std::vector<StepSums>> sums_;
  long step_ = 0;
};

}  // namespace poreweave
