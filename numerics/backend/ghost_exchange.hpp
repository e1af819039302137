// Fetches a vector's ghosts where the vector lies in a back end's memory.
#pragma once

#include "numerics/backend/concepts.hpp"

namespace poreweave {

template <class T>
struct PackPass {
  const int* places;
  const T* values;
  T* packed;

  PW_CELL void operator()(std::size_t k) const { packed[k] = values[places[k]]; }
};

template <ArrayBackend Backend, class T>
class GhostExchange {
 public:
  GhostExchange(Backend& backend, Halo halo)
      : backend_(backend),
        halo_(std::move(halo)),
        places_(backend.array_of(sent_places(halo_))),
        packed_(backend.template array<T>(places_.size())),
        staged_(places_.size() + halo_.size() - halo_.own) {
    // On the host, the packed values are followed by the ghosts.
    halo_.own = places_.size();
    for (int next = 0; Halo::Peer& peer : halo_.peers) {
      for (int& place : peer.sent) place = next++;
    }
  }

  /// Sends the neighbours their part of `values`, and writes what they send to `ghosts`. Both lie
  /// in the back end's memory, and the neighbours must make the same call.
  void fill(const T* values, T* ghosts) {
    if (halo_.peers.empty()) return;
    backend_.for_each(places_.size(), PackPass<T>{places_.data(), values, packed_.data()},
                      threaded_rows);
    backend_.read(packed_.data(), std::span(staged_).first(halo_.own));
    halo_.fill(std::span(staged_));
    backend_.write(std::span<const T>(staged_).subspan(halo_.own), ghosts);
  }

 private:
  static std::vector<int> sent_places(const Halo& halo) {
    std::vector<int> places;
    for (const Halo::Peer& peer : halo.peers)
      places.insert(places.end(), peer.sent.begin(), peer.sent.end());
    return places;
  }

  Backend& backend_;
  Halo halo_;
  typename Backend::template Array<int> places_;
  typename Backend::template Array<T> packed_;
  std::vector<T> staged_;
};

}  // namespace poreweave
