#include "cpu/lbm/tile_schedule.hpp"

#include <algorithm>
#include <cstdlib>
#include <numeric>
#include <unistd.h>
#include <utility>

#include "core/parallel/parallel.hpp"
#include "core/parallel/status.hpp"
#include "numerics/lbm/link_table.hpp"

namespace poreweave::cpu {
namespace {

constexpr std::size_t nodes_a_thread = 2048;  // with fewer, waiting for each other costs more
constexpr std::uint32_t left_over = UINT32_MAX;

/// What one thread's tile may fill: its second-level cache, or its share of the third.
std::array<double, 2> cache_bytes() {
  constexpr double usable_share = 0.75;      // of the second-level cache, taken as 1 MiB at least
  constexpr double third_level_bytes = 4e6;  // a thread's assumed share; the Tuner tries both
  if (const char* given = std::getenv("POREWEAVE_TILE_BYTES"))
    return {std::strtod(given, nullptr), 3 * std::strtod(given, nullptr)};
  return {usable_share * static_cast<double>(std::max(sysconf(_SC_LEVEL2_CACHE_SIZE), 1L << 20U)),
          third_level_bytes};
}

std::size_t chunks_of(std::size_t nodes) { return (nodes + chunk_nodes - 1) / chunk_nodes; }

/// Whether a chunk may have links to ghosts, which are the nodes of other ranks.
bool is_outer(std::uint32_t chunk, const Topology& topology) {
  const auto [low, high] = interior_of(topology);
  return std::size_t{chunk} * chunk_nodes < low || std::size_t{chunk} * chunk_nodes >= high;
}

template <class Visit>
void for_each_neighbour(const Topology& topology, const LinkView& links, std::size_t node,
                        const Visit& visit) {
  const Populations<float> table{nullptr, links.stride, links.links, links.scattered,
                                 links.group_shift};
  for (int i = 0; i < topology.stencil().moving; ++i) {
    std::size_t slot = table.far_offset(node, i, topology.stencil().moving);
    // A family has two directions or four, and a division would take most of the time.
    slot -= slot >= 2 * links.stride ? 2 * links.stride : 0;
    slot -= slot >= links.stride ? links.stride : 0;
    if (slot < round_up(topology.nodes(), chunk_nodes)) visit(slot);  // or a ghost
  }
}

void extend(std::vector<NodeRange>& ranges, std::uint32_t chunk, std::size_t nodes) {
  const std::uint32_t first = chunk * chunk_nodes;
  if (ranges.empty() || ranges.back().last != first) ranges.push_back({first, first});
  ranges.back().last =
      static_cast<std::uint32_t>(std::min<std::size_t>(first + chunk_nodes, nodes));
}

/// A chunk is cold in the first tile of a column that uses it. Its prefetch is dealt to one of the
/// steps of the tile two before that one, since the tile between already reads its slots.
void plan_prefetches(std::vector<std::vector<TileStep>>& by_tile, std::uint32_t layers,
                     std::size_t nodes) {
  std::vector<std::uint32_t> used_in(chunks_of(nodes), left_over);  // the last column, by chunk
  for (std::uint32_t tile = 0; tile < by_tile.size(); ++tile) {
    std::vector<std::uint32_t> cold;
    for (const TileStep& step : by_tile[tile]) {
      for (const auto& [first, last] : step.ranges) {
        for (std::uint32_t chunk = first / chunk_nodes; chunk < chunks_of(last); ++chunk) {
          if (std::exchange(used_in[chunk], tile / layers) != tile / layers) cold.push_back(chunk);
        }
      }
    }
    if (tile < 2 || by_tile[tile - 2].empty()) continue;
    std::vector<TileStep>& earlier = by_tile[tile - 2];
    for (std::size_t k = 0; k < cold.size(); ++k)
      extend(earlier[k * earlier.size() / cold.size()].coming, cold[k], nodes);
  }
}

}  // namespace

/// Each chunk's neighbours, itself among them, and where it starts.
struct TileSchedule::Adjacency {
  std::vector<std::size_t> first;
  std::vector<std::uint32_t> chunks;
  std::vector<Index3> sites;  // with the fastest axis first

  Adjacency(const Topology& topology, const LinkView& links)
      : first(chunks_of(topology.nodes()) + 1), sites(first.size() - 1) {
    std::vector<std::vector<std::uint32_t>> lists(thread_count());
    parallel_parts(lists.size(), [&](std::size_t part) {
      lists[part] = list_of(topology, links, sites.size() * part / lists.size(),
                            sites.size() * (part + 1) / lists.size());
    });
    std::partial_sum(first.begin(), first.end(), first.begin());
    for (const std::vector<std::uint32_t>& list : lists)
      chunks.insert(chunks.end(), list.begin(), list.end());
  }

 private:
  /// Lists the neighbours of the chunks from `from` to `to`, and counts each chunk's in `first`.
  std::vector<std::uint32_t> list_of(const Topology& topology, const LinkView& links,
                                     std::size_t from, std::size_t to) {
    std::vector<std::uint32_t> list;
    std::vector<std::uint32_t> seen_by(sites.size(), left_over);
    const auto visit = [&](std::uint32_t node, const Index3& site) {
      const std::uint32_t chunk = node / chunk_nodes;
      const auto add = [&](std::size_t other) {
        if (seen_by[other / chunk_nodes] == chunk) return;
        seen_by[other / chunk_nodes] = chunk;
        list.push_back(other / chunk_nodes);
        ++first[chunk + 1];
      };
      if (node % chunk_nodes == 0) {
        sites[chunk] = topology.ordered(site);
        add(node);
      }
      for_each_neighbour(topology, links, node, add);
    };
    topology.for_each_node(from * chunk_nodes, std::min(to * chunk_nodes, topology.nodes()), visit);
    return list;
  }
};

/// Tiles are columns along the slowest axis. All ranks take one depth, so that they keep in step.
struct TileSchedule::Shape {
  int depth = 1;
  std::array<int, 2> width{1, 1};  // along the two fastest axes
  std::array<int, 2> columns{1, 1};
  int slowest = 0;

  Shape(const Topology& topology, double node_bytes, double cache, std::size_t threads)
      : slowest(topology.grid().dimension - 1) {
    const Index3 size = topology.ordered(topology.size());
    const auto nodes = static_cast<double>(ranks::sum(topology.nodes()));
    threads = ranks::sum(threads);
    node_bytes = ranks::max(node_bytes);
    cache = ranks::min(cache);
    if (slowest == 0 || nodes * node_bytes < cache * static_cast<double>(threads)) return;
    const double sites = cache / node_bytes * static_cast<double>(product(size)) / nodes;
    // Deeper than this, the leftovers between threads would be a large part of all.
    const int deepest =
        threads > 1 ? std::max(2, size[slowest] / static_cast<int>(threads) / 4) : 64;
    if (slowest == 1) {
      depth = std::min(16, deepest);
      width = {std::max(64, static_cast<int>(sites / (depth + 2))), size[1]};
    } else {
      width[0] = (size[0] + size[0] / 600) / (1 + size[0] / 600);
      const double rows = sites / width[0];
      depth = std::clamp(static_cast<int>(0.7 * std::sqrt(rows)), 2, std::min(12, deepest));
      width[1] = std::max(2, static_cast<int>(rows / (depth + 2)) - 2);
    }
    for (int k = 0; k < 2; ++k) columns[k] = (size[k] + width[k] - 1) / width[k];
  }
};

TileSchedule::TileSchedule(const Topology& topology, const std::vector<bool>& wanted) {
  std::vector<std::uint32_t> chunks;
  for (std::uint32_t chunk = 0; chunk < wanted.size(); ++chunk) {
    if (wanted[chunk]) chunks.push_back(chunk);
  }
  tiles_.resize(
      std::clamp<std::size_t>(chunks.size() * chunk_nodes / nodes_a_thread, 1, thread_count()));
  add_leftovers(0, chunks, topology);
}

std::vector<TileSchedule> TileSchedule::candidates(const Topology& topology, const LinkView& links,
                                                   double node_bytes) {
  TileSchedule plain(topology, std::vector<bool>(chunks_of(topology.nodes()), true));
  const std::size_t threads = plain.tiles_.size();
  std::vector<Shape> shapes;
  for (const double cache : cache_bytes()) {
    const Shape shape(topology, node_bytes, cache, threads);
    if (shape.depth > 1) shapes.push_back(shape);
  }
  std::vector<TileSchedule> all(shapes.size(), TileSchedule());
  if (!shapes.empty()) {
    const Adjacency near(topology, links);
    parallel_parts(shapes.size(), [&](std::size_t k) {
      all[k] = TileSchedule(topology, near, shapes[k], threads);
    });
  }
  all.push_back(std::move(plain));
  return all;
}

TileSchedule::TileSchedule(const Topology& topology, const Adjacency& near, const Shape& shape,
                           std::size_t threads)
    : depth_(shape.depth), tiles_(threads) {
  const std::size_t nodes = topology.nodes();
  std::vector<std::uint32_t> chunks(chunks_of(nodes));
  std::iota(chunks.begin(), chunks.end(), 0);
  const auto layers = static_cast<std::uint32_t>(topology.ordered(topology.size())[shape.slowest]);
  const std::uint32_t tiles_a_thread = shape.columns[0] * shape.columns[1] * layers;
  std::vector<std::uint32_t> tile(chunks.size());
  for (const std::uint32_t chunk : chunks) {
    const Index3& at = near.sites[chunk];
    const std::uint32_t column = at[1] / shape.width[1] * shape.columns[0] + at[0] / shape.width[0];
    const auto thread =
        static_cast<std::uint32_t>(std::size_t{chunk} * chunk_nodes * threads / nodes);
    tile[chunk] = is_outer(chunk, topology)
                      ? left_over
                      : thread * tiles_a_thread + column * layers + at[shape.slowest];
  }
  std::vector<std::vector<TileStep>> by_tile(threads * tiles_a_thread);
  for (int level = 0; level < depth_; ++level) {
    std::vector<std::uint32_t> between;
    std::vector<std::uint32_t> next(tile.size());
    for (const std::uint32_t chunk : chunks) {
      std::uint32_t earliest = left_over;
      for (std::size_t k = near.first[chunk]; k < near.first[chunk + 1]; ++k) {
        earliest = std::min(earliest, tile[near.chunks[k]]);
        next[chunk] = std::max(next[chunk], tile[near.chunks[k]]);
      }
      if (earliest / tiles_a_thread != next[chunk] / tiles_a_thread) next[chunk] = left_over;
      if (tile[chunk] == left_over) {
        between.push_back(chunk);
        continue;
      }
      std::vector<TileStep>& steps = by_tile[tile[chunk]];
      if (steps.empty() || steps.back().level != level) steps.push_back({level, {}});
      extend(steps.back().ranges, chunk, nodes);
    }
    add_leftovers(level, between, topology);
    tile = std::move(next);
  }
  plan_prefetches(by_tile, layers, nodes);
  for (std::size_t k = 0; k < by_tile.size(); ++k)
    std::ranges::move(by_tile[k], std::back_inserter(tiles_[k / tiles_a_thread]));
}

void TileSchedule::add_leftovers(int level, std::span<const std::uint32_t> chunks,
                                 const Topology& topology) {
  const bool split = !topology.halo().peers.empty();
  if (chunks.empty() && !split) return;
  const auto shares = [&](bool outer) {
    std::vector<std::uint32_t> chosen;
    std::ranges::copy_if(chunks, std::back_inserter(chosen),
                         [&](std::uint32_t chunk) { return is_outer(chunk, topology) == outer; });
    std::vector<TileStep> steps(tiles_.size(), TileStep{level, {}});
    for (std::size_t k = 0; k < chosen.size(); ++k)
      extend(steps[k * steps.size() / chosen.size()].ranges, chosen[k], topology.nodes());
    return steps;
  };
  leftovers_.push_back({split ? shares(true) : std::vector<TileStep>{}, shares(false)});
}

void TileSchedule::run_round(int first, int end, const Work& work,
                             const HaloCallback& exchange) const {
  const auto take = [&](const TileStep& step) {
    if (first + step.level < end) work(first + step.level, step);
  };
  const auto share = [&](const std::vector<TileStep>& steps) {
    parallel_parts(steps.size(), [&](std::size_t part) { take(steps[part]); });
  };
  if (depth_ > 1)
    parallel_parts(tiles_.size(),
                   [&](std::size_t part) { std::ranges::for_each(tiles_[part], take); });
  for (const auto& [outer, inner] : leftovers_) {
    const int substep = first + inner[0].level;
    if (substep >= end) break;
    share(outer);
    if (!outer.empty()) exchange(substep, true);
    share(inner);
    if (!outer.empty()) exchange(substep, false);
  }
}

void TileSchedule::run(int first, int end, const Work& work, const HaloCallback& exchange) const {
  for (int start = first; start < end; start += depth_) {
    allow_interruption();
    run_round(start, end, work, exchange);
  }
}

std::optional<std::vector<bool>> chunks_near(const Topology& topology, const LinkView& links,
                                             std::span<const std::uint32_t> seeds, int reach,
                                             double most_share) {
  std::vector<std::uint8_t> reached(topology.halo().size());
  std::vector<bool> chunks(chunks_of(topology.nodes()));
  const double most = most_share * static_cast<double>(ranks::sum(chunks.size()));
  std::vector<std::pair<int, int>> cut;  // own nodes and their ghosts
  topology.for_each_outer_node([&](int node, const Index3& site) {
    for (int i = 0; i < topology.stencil().moving; ++i) {
      const int other = topology.source(site, node, i).node;
      if (topology.is_ghost(other)) cut.emplace_back(node, other);
    }
  });
  std::vector<std::uint32_t> front;
  double count = 0;
  const auto add = [&](std::size_t node) {
    if (std::exchange(reached[node], 1) != 0) return;
    front.push_back(static_cast<std::uint32_t>(node));
    count += chunks[node / chunk_nodes] ? 0 : 1;
    chunks[node / chunk_nodes] = true;
  };
  std::ranges::for_each(seeds, add);
  for (int distance = 0; distance < reach && ranks::any(!front.empty()); ++distance) {
    topology.halo().fill(reached);
    for (const std::uint32_t node : std::exchange(front, {}))
      for_each_neighbour(topology, links, node, add);
    for (const auto& [node, ghost] : cut) {
      if (reached[ghost] != 0) add(node);
    }
    if (ranks::sum(count) > most) return std::nullopt;
  }
  return chunks;
}

std::vector<NodeRange> touched_by(const Topology& topology, const LinkView& links,
                                  const std::vector<bool>& chunks) {
  std::vector<bool> touched = chunks;
  for (std::size_t node = 0; node < topology.nodes(); ++node) {
    if (chunks[node / chunk_nodes])
      for_each_neighbour(topology, links, node,
                         [&](std::size_t other) { touched[other / chunk_nodes] = true; });
  }
  std::vector<NodeRange> ranges;
  for (std::uint32_t chunk = 0; chunk < touched.size(); ++chunk) {
    if (touched[chunk] || is_outer(chunk, topology)) extend(ranges, chunk, topology.nodes());
  }
  ranges.push_back({static_cast<std::uint32_t>(slot_of(topology, topology.nodes())),
                    static_cast<std::uint32_t>(slot_of(topology, topology.halo().size()))});
  return ranges;
}

}  // namespace poreweave::cpu
