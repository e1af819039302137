// Where on its seniors' boundaries the amount at a junior's crossing lands.
#pragma once

#include "coupling/layout.hpp"
#include "coupling/taps.hpp"

namespace poreweave {

struct LoadShare {
  std::size_t receiver = 0;
  std::size_t load = 0;
  double share = 0;
};

struct Deposit {
  std::vector<LoadShare> shares;  // they sum to 1
  Point centre;
  Point normal;  // the mean, out of the senior
};

class Depositor {
 public:
  Depositor(const Layout& layout, const Subdomains& subdomains, std::size_t donor);

  /// Throws InputError if no senior has a boundary that could take it.
  [[nodiscard]] Deposit deposit(const Crossing& crossing) const;

 private:
  struct Target {
    std::size_t receiver;
    const Patch* patch;
  };
  class Collector;

  /// The parts of patches in a box that open onto the donor.
  [[nodiscard]] std::vector<std::pair<Target, Simplex>> parts_in(const Box& box) const;
  void spread_link(const Point& at, const Point& link, const Point& shift, Collector& into) const;
  void put_on_nearest(const Crossing& crossing, Collector& into) const;

  const Layout& layout_;
  const Subdomains& subdomains_;
  std::size_t donor_;
  std::vector<Target> targets_;
  BoxTree tree_;
};

}  // namespace poreweave
