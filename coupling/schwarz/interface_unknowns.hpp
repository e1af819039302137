// Numbers the interface data that an iteration must guess: all that a subdomain needs from one that
// does not precede it. A rank has the unknowns of its own points.
//
// Checkpoints hold vectors in this numbering.
#pragma once

#include "core/ranks/partition.hpp"
#include "coupling/schwarz/solve_order.hpp"
#include "coupling/schwarz/upwind_penalty.hpp"

namespace poreweave {

struct InterfaceUnknown {
  enum class Kind : std::uint8_t { value, total, first_moment, penalty };
  Kind kind;
  std::size_t subdomain;
  std::size_t index;  // of its Dirichlet point, flux point or outlet
  Point at;
};

class InterfaceUnknowns {
 public:
  static constexpr std::size_t none = -1;

  /// The outlets' penalties come first, each with the number of its outlet.
  InterfaceUnknowns(const Interfaces& interfaces, const Mappings& mappings, const SolveOrder& order,
                    std::span<const Outlet> outlets);

  [[nodiscard]] std::size_t size() const { return unknowns_.size(); }
  [[nodiscard]] const InterfaceUnknown& operator[](std::size_t k) const { return unknowns_[k]; }
  [[nodiscard]] const Partition& partition() const { return partition_; }
  /// Whether any rank guesses an amount.
  [[nodiscard]] bool has_amounts() const { return has_amounts_; }

  /// By Dirichlet point: the number of its value's unknown, or `none` if that is not guessed.
  [[nodiscard]] const std::vector<std::size_t>& of_values(std::size_t subdomain) const {
    return values_[subdomain];
  }
  /// By flux point: the number of its total's unknown, or `none`. The first moment has the next.
  [[nodiscard]] const std::vector<std::size_t>& of_totals(std::size_t subdomain) const {
    return totals_[subdomain];
  }
  /// By unknown: the number in `earlier` of the one of the same kind and place, or `none`.
  [[nodiscard]] std::vector<std::size_t> match(const InterfaceUnknowns& earlier) const;

  /// The subdomains that must finish before this one begins.
  [[nodiscard]] const std::vector<std::size_t>& awaited(std::size_t subdomain) const {
    return awaited_[subdomain];
  }

 private:
  void add(std::size_t subdomain, const CouplingMesh& mesh, const Mappings& mappings,
           const SolveOrder& order);
  void end_block() { partition_.add_block(size() - partition_.own_size()); }

  std::vector<InterfaceUnknown> unknowns_;
  Partition partition_;
  bool has_amounts_ = false;
  std::vector<std::vector<std::size_t>> values_;
  std::vector<std::vector<std::size_t>> totals_;
  std::vector<std::vector<std::size_t>> awaited_;
};

}  // namespace poreweave
