// Carries populations over the links between two ranks' slabs, for a Stepper of either kind.
//
// Such a link ends in a ghost node, which is never swept. After each sweep, what a node has sent
// goes into the slot from which the node at the other end reads its arrival.
#pragma once

#include "numerics/lbm/link_table.hpp"
#include "numerics/lbm/passes.hpp"

namespace poreweave {

template <class Backend, class Real>
class HaloExchange {
 public:
  /// Its buffers have room for that many `arrays` of populations in one exchange.
  HaloExchange(Backend& backend, const Topology& topology, const Stencil* stencil,
               std::size_t arrays)
      : HaloExchange(backend, topology, stencil, arrays, cut_links(topology)) {}

  /// Sweeps each of the lattices once, and exchanges their cut links. The nodes beside other ranks
  /// go first, so that the messages travel while the interior is swept.
  template <class View>
  void stream_collide(StencilName stencil, std::span<const View> lattices) {
    const auto [low, high] = interior_of(topology_);
    std::vector<Populations<Real>> after;
    for (const View& lattice : lattices) {
      backend_.stream_collide(stencil, lattice, 0, low);
      backend_.stream_collide(stencil, lattice, high, topology_.nodes());
      after.push_back(lattice.populations);
      after.back().arriving_far = !lattice.populations.arriving_far;
    }
    pack(after);
    if (!Backend::queues) post(after.size());
    for (const View& lattice : lattices) backend_.stream_collide(stencil, lattice, low, high);
    if (Backend::queues) post(after.size());
    receive(after);
  }

  /// Starts an exchange, which `receive` ends. `after` are the populations with the parity that
  /// they have after a sweep.
  void send(std::span<const Populations<Real>> after, bool back = false) {
    pack(after, back);
    post(after.size());
  }
  /// `back` returns the arrivals, with all that was added to them, to the slots they were sent in.
  void receive(std::span<const Populations<Real>> after, bool back = false) {
    if (shares_.empty()) return;
    ranks::complete();
    if (!direct_) backend_.to_device(received_);
    move(after, received_, !back, false);
  }

 private:
  template <class T>
  using Array = typename Backend::template Array<T>;
  using HaloBuffer = typename Backend::template Buffer<Real>;

  HaloExchange(Backend& backend, const Topology& topology, const Stencil* stencil,
               std::size_t arrays, const CutLinks& links)
      : backend_(backend),
        topology_(topology),
        stencil_(stencil),
        shares_(links.shares),
        direct_(Backend::queues && !shares_.empty() && ranks::reads_devices()),
        outgoing_(backend.array_of(links.outgoing)),
        incoming_(backend.array_of(links.incoming)),
        packed_(backend.template buffer<Real>(arrays * links.outgoing.size())),
        received_(backend.template buffer<Real>(arrays * links.incoming.size())) {}

  void move(std::span<const Populations<Real>> after, HaloBuffer& buffer, bool arrivals,
            bool packs) {
    const Array<LinkEnd>& links = arrivals ? incoming_ : outgoing_;
    for (std::size_t k = 0; k < after.size(); ++k) {
      backend_.for_each(links.size(),
                        HaloPass<Real>{stencil_, after[k], links.data(),
                                       buffer.device() + k * links.size(), arrivals, packs});
    }
  }

  void pack(std::span<const Populations<Real>> after, bool back = false) {
    if (shares_.empty()) return;
    move(after, packed_, back, true);
    if (!direct_) backend_.to_host(packed_);
    backend_.mark();
  }

  /// Starts the messages. It waits for the mark that `pack` set: by then the packed values are
  /// ready, and the last arrivals have left their buffer.
  void post(std::size_t arrays) {
    if (shares_.empty()) return;
    backend_.wait_for_mark();
    const auto messages = [&](HaloBuffer& buffer) {
      std::vector<ranks::Message> all;
      Real* next = direct_ ? buffer.device() : buffer.host();
      for (std::size_t k = 0; k < arrays; ++k) {
        for (const auto& [peer, count] : shares_) {
          all.push_back(ranks::message(peer, std::span(next, count)));
          next += count;
        }
      }
      return all;
    };
    ranks::post(messages(packed_), messages(received_));
  }

  Backend& backend_;
  const Topology& topology_;
  const Stencil* stencil_;
  std::vector<CutLinks::Share> shares_;
  bool direct_;  // from device to device
  Array<LinkEnd> outgoing_;
  Array<LinkEnd> incoming_;
  HaloBuffer packed_;
  HaloBuffer received_;
};

}  // namespace poreweave
