// One Schwarz iteration: a pass over all subdomains. It is the map H from guessed interface data to
// the data that the subdomains compute with that guess.
#pragma once

#include <utility>

#include "core/subdomain/subdomain.hpp"
#include "coupling/mass_balance.hpp"
#include "coupling/schwarz/interface_data.hpp"

namespace poreweave {

/// A step is `begin_step`, any number of `run` and `run_windows`, and `commit`. All ranks make each
/// call together.
class FixedPointMap {
 public:
  /// Reads the subdomains' states. They must be prepared, and between two steps.
  FixedPointMap(const TransportProblem& problem, const Layout& layout, const Subdomains& subdomains,
                InterfaceData& data);

  /// Reads the subdomains' states again, after a field was set.
  void read_states();

  /// The last run's results become the start of step number `step`.
  void begin_step(long step);
  /// Advances over the step, from its start, within the `bounds` by species if there are any.
  /// Throws RunError if a value is not finite.
  void run(const Guesses& guesses, std::span<const Bounds> bounds);
  /// Advances the windows over the step, with the inputs they hold. `run` leaves them out.
  void run_windows();
  /// Whether the last run left the bounds, or skipped a part of a lattice that might leave them.
  [[nodiscard]] bool needs_limiter(std::span<const Bounds> bounds) const;
  /// Accepts the last run as the step's result. Guessed amounts are replaced by the true ones.
  void commit(Guesses& guesses);

  /// [subdomain][species], on this rank.
  [[nodiscard]] std::span<const std::span<const StepOutput>> outputs() const { return outputs_; }
  /// By subdomain: the sums of the last run, over all ranks.
  [[nodiscard]] const std::vector<StepSums>& sums(std::size_t species) const {
    return sums_[species];
  }
  /// By subdomain: the time in it since the last call, on the rank that took longest.
  std::vector<double> collect_seconds();

 private:
  struct Member {
    bool running = false;
    bool moved = false;  // its state is no longer that at the start of the step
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
  std::vector<std::vector<StepSums>> sums_;           // [species][subdomain]
  long step_ = 0;
};

}  // namespace poreweave
