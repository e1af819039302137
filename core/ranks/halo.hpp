// A halo exchange. An array holds this rank's `own` values, and then its ghosts: copies of other
// ranks' values, peer after peer.
#pragma once

#include "core/assert.hpp"
#include "core/ranks/collectives.hpp"

namespace poreweave {

struct Halo {
  struct Peer {
    int rank = 0;
    std::vector<int> sent;   // the own entries that the peer reads, in the order of its ghosts
    std::size_t ghosts = 0;  // the number of values that come from the peer
  };

  std::size_t own = 0;
  std::vector<Peer> peers;  // in the order of their ghosts

  /// The length of an array: the own values and the ghosts.
  [[nodiscard]] std::size_t size() const {
    std::size_t all = own;
    for (const Peer& peer : peers) all += peer.ghosts;
    return all;
  }

  /// Fetches the ghosts into `values`, which has room for `size()` entries. Only neighbouring ranks
  /// wait for each other.
  template <class T>
  void fill(std::span<T> values) const {
    if (peers.empty()) return;
    PW_ASSERT(values.size() >= size());
    std::vector<std::vector<T>> packed(peers.size());
    std::vector<ranks::Message> outgoing;
    std::vector<ranks::Message> incoming;
    std::size_t first = own;
    for (const Peer& peer : peers) {
      std::vector<T>& list = packed[outgoing.size()];
      for (const int place : peer.sent) list.push_back(values[place]);
      outgoing.push_back(ranks::message(peer.rank, std::span(list)));
      incoming.push_back(ranks::message(peer.rank, values.subspan(first, peer.ghosts)));
      first += peer.ghosts;
    }
    ranks::post(outgoing, incoming);
    ranks::complete();
  }

  /// Resizes `values` to `size()`, and fetches the ghosts.
  template <class T>
  void fill(std::vector<T>& values) const {
    values.resize(size());
    fill(std::span(values));
  }

  template <class T>
  [[nodiscard]] std::vector<T> filled(std::vector<T> values) const {
    fill(values);
    return values;
  }
};

}  // namespace poreweave
