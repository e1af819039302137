// Copies of other ranks' values, kept after a rank's own.
#pragma once

#include "core/ranks/collectives.hpp"

namespace poreweave {

struct Halo {
  struct Peer {
    int rank = 0;
    std::vector<int> sent;  // own places, in the order of the peer's ghosts
    std::size_t ghosts = 0;
  };

  std::size_t own = 0;
  std::vector<Peer> peers;  // in the order of their ghosts

  /// With the ghosts.
  [[nodiscard]] std::size_t size() const {
    std::size_t all = own;
    for (const Peer& peer : peers) all += peer.ghosts;
    return all;
  }

  /// Fetches the ghosts. Only neighbours wait for each other.
  template <class T>
  void fill(std::span<T> values) const {
    if (peers.empty()) return;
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

  /// The same, after making room for them.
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
