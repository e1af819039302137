// One pass over all subdomains, as a map H from guessed interface data to what they turn out to be.
//
// A subdomain is given fresh data by those that ran before it, and guesses for the rest. The
// guesses are the unknowns of the iteration, all in units of concentration. A rank has those of its
// own ports.
#pragma once

#include "core/ranks/partition.hpp"
#include "coupling/mappings.hpp"

namespace poreweave {

using Guesses = std::vector<std::vector<double>>;  // by species

class FixedPointMap {
 public:
  /// The subdomains must be prepared. If `concurrent`, meshes do not wait for lattices.
  FixedPointMap(const Layout& layout, const Subdomains& subdomains, Mappings mappings,
                bool concurrent);

  [[nodiscard]] std::size_t unknowns() const { return guessed_.size(); }
  [[nodiscard]] const Partition& partition() const { return partition_; }
  [[nodiscard]] Point place_of(std::size_t unknown) const;

  /// Of an unknown that is a value.
  [[nodiscard]] std::size_t donor_of(std::size_t unknown) const {
    return mappings_.samples[mappings_.values[guessed_[unknown].subdomain][guessed_[unknown].index]]
        .subdomain;
  }

  /// The last run's results become the start of step number `step`.
  void begin_step(long step, bool may_repeat);
  /// Advances over the step, from its start. Throws RunError if a value is not finite.
  void run(const Guesses& guesses);
  /// Makes the last run stand.
  void commit(Guesses& guesses);
  /// H of the last run's guesses, or the data of the initial state.
  [[nodiscard]] std::vector<double> mapped(std::size_t species,
                                           std::span<const double> guess) const;

  /// Its totals, `outward` and `produced`, over all ranks.
  [[nodiscard]] const StepOutput& output(std::size_t subdomain, std::size_t species) const {
    return members_[subdomain].pooled[species];
  }
  [[nodiscard]] double read(std::size_t sample, std::size_t species) const {
    return mappings_.samples.read(sample, species);
  }
  [[nodiscard]] double seconds(std::size_t subdomain) const { return members_[subdomain].seconds; }

 private:
  enum class Kind : std::uint8_t { value, total, first_moment, penalty };
  struct Guessed {
    Kind kind;
    std::size_t subdomain;
    std::size_t index;  // of its value point or crossing, or of the outlet
  };
  static constexpr std::size_t fresh = -1;
  struct Member {
    std::vector<std::size_t> awaited;
    std::vector<std::size_t> value_unknowns;  // by value point, or `fresh`
    std::vector<std::size_t> total_unknowns;  // by crossing, likewise; the tilt's is the next
    std::vector<StepInput> inputs;
    std::span<const StepOutput> outputs;
    std::vector<StepOutput> pooled;
    bool running = false;
    bool moved = false;  // from the start of the step
    double seconds = 0;
  };

  [[nodiscard]] bool comes_first(std::size_t giver, std::size_t taker) const;
  void connect(std::size_t subdomain);
  void gather_values(std::size_t subdomain, std::size_t species, std::span<const double> guess);
  void gather_amounts(std::size_t subdomain);
  /// Takes the amounts that were released, or else those guessed, to the receiver's ranks.
  void carry(std::size_t mapping, const Guesses* guesses);
  void carry_guesses(const Guesses& guesses);
  void pool_outputs();
  void start(std::size_t subdomain, const Guesses& guesses);
  void finish(std::size_t subdomain);
  /// Where amounts were guessed, solves the meshes again with the true ones: no mass is lost.
  void close_amounts(Guesses& guesses);
  template <class Work>
  void charge(std::size_t subdomain, const char* phase, const Work& work);

  const Problem& problem_;
  const Subdomains& subdomains_;
  Mappings mappings_;
  bool concurrent_;
  std::vector<std::size_t> order_;
  std::vector<Member> members_;
  Partition partition_;
  bool guesses_amounts_ = false;
  std::vector<std::vector<std::vector<double>>>
      mapped_loads_;              // [route][total and tilt, by species][load]
  std::vector<Guessed> guessed_;  // the outlets' mismatches come first
  std::vector<double> outflows_;  // by outlet: volumes in this step
  long step_ = -1;
};

}  // namespace poreweave
