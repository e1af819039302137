// The order in which threads take a lattice's nodes through several substeps while they are in
// cache.
//
// A node may take a substep once its neighbours have taken the one before, and any such order gives
// the same result. Tiles of the first substep are columns of the grid, a layer at a time. In each
// later substep a chunk of nodes joins the last tile of its neighbours (Strout's sparse tiling),
// which works alike in open fluid, in rock and round a period. Chunks between two threads' tiles
// are left over, and all threads take them together afterwards.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "core/lattice/topology.hpp"

namespace poreweave::cpu {

inline constexpr std::uint32_t chunk_nodes = 32;

/// Consecutive nodes, from the start of a chunk.
struct Stretch {
  std::uint32_t first = 0;
  std::uint32_t last = 0;
};

/// Nodes to take through one substep.
struct Stage {
  int level = 0;  // the substep, within a round
  std::vector<Stretch> stretches;
  /// Nodes that will soon be wanted and are not in cache. Fetching them meanwhile keeps memory
  /// busy.
  std::vector<Stretch> coming;
};

/// A link table, as Populations reads it.
struct LinkView {
  const std::int32_t* links = nullptr;
  const std::int32_t* scattered = nullptr;
  std::size_t stride = 0;
  int group_shift = 0;
};

class Timetable {
 public:
  using Work = std::function<void(int substep, const Stage&)>;

  Timetable() = default;
  /// For the chunks that are `wanted`, or for all if that is empty.
  Timetable(const Topology& topology, const LinkView& links, double node_bytes,
            const std::vector<bool>& wanted = {});

  /// `work` must not throw.
  void run(int substeps, const Work& work) const;

 private:
  void add_leftovers(int level, std::span<const std::uint32_t> chunks, std::size_t nodes);

  int depth_ = 1;
  std::vector<std::vector<Stage>> tiles_;      // by thread, in order
  std::vector<std::vector<Stage>> leftovers_;  // [level][thread]
};

/// By chunk: whether it has a node within `reach` links of the seeds. Empty if more than that share
/// do.
std::vector<bool> chunks_near(const Topology& topology, const LinkView& links,
                              std::span<const std::uint32_t> seeds, int reach, double most_share);

/// These chunks, and those whose slots they write.
std::vector<Stretch> touched_by(const Topology& topology, const LinkView& links,
                                const std::vector<bool>& chunks);

}  // namespace poreweave::cpu
