// Builds the tables that Populations reads.
#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include "core/lattice/populations.hpp"
#include "core/lattice/topology.hpp"

namespace poreweave {

struct LinkTable {
  std::size_t stride = 0;
  std::size_t groups = 0;
  std::vector<std::int32_t> links;
  std::vector<std::int32_t> scattered;
};

/// The most nodes whose far slots fit 31 bits.
std::size_t max_nodes(const Stencil& stencil);

/// The length of each direction's array.
std::size_t stride_for(std::size_t nodes);

/// `group` is a power of two up to 32: the nodes that one vector or one warp updates together.
LinkTable build_link_table(const Topology& topology, std::size_t group);

/// The tables in a processor's memory.
template <class Backend, class Real>
class Links {
 public:
  Links(Backend& backend, const Topology& topology)
      : stride_(stride_for(topology.nodes())), group_(backend.template group<Real>()) {
    const LinkTable table = build_link_table(topology, group_);
    links_ = backend.array_of(table.links);
    scattered_ = backend.array_of(table.scattered);
  }

  [[nodiscard]] std::size_t stride() const { return stride_; }
  [[nodiscard]] Populations<Real> over(Real* values) const {
    return {values, stride_, links_.data(), scattered_.data(), std::countr_zero(group_)};
  }

 private:
  std::size_t stride_;
  std::size_t group_;
  typename Backend::template Array<std::int32_t> links_;
  typename Backend::template Array<std::int32_t> scattered_;
};

}  // namespace poreweave
