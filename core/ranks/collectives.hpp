// Collective operations, which all ranks call together. Each rank gets the same bits from a
// reduction, so all take the same branch on its result.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "core/assert.hpp"
#include "core/ranks/ranks.hpp"
#include "core/totals.hpp"

namespace poreweave::ranks {

template <class T>
Message message(int peer, std::span<T> values) {
  static_assert(std::is_trivially_copyable_v<T>);
  return {peer, std::as_writable_bytes(values)};
}

/// All ranks' values, rank after rank. Each rank gives the same number of values.
template <class T>
std::vector<T> gather_alike(const std::vector<T>& own) {
  static_assert(std::is_trivially_copyable_v<T>);
  std::vector<T> all(own.size() * count());
  gather_bytes(std::as_bytes(std::span(own)), std::as_writable_bytes(std::span(all)));
  return all;
}

/// Each rank's value, by rank.
template <class T>
std::vector<T> gather(const T& own) {
  return gather_alike(std::vector{own});
}

/// Combines the ranks' values in the order of the ranks, so that the rounding is reproducible.
template <class T, class Combine>
T fold(const T& own, const Combine& combine) {
  if (count() == 1) return own;
  const std::vector<T> all = gather(own);
  return std::accumulate(all.begin() + 1, all.end(), all[0], combine);
}

template <class T>
T sum(const T& own) {
  return fold(own, [](const T& a, const T& b) { return a + b; });
}
/// The largest of the ranks' values, or NaN if any rank has NaN.
inline double max(double own) {
  return fold(own, [](double a, double b) { return std::isnan(a) || a > b ? a : b; });
}
inline double min(double own) { return -max(-own); }
/// The Euclidean norm of a vector, from the norms of the ranks' parts.
inline double norm(double own) {
  return fold(own, [](double a, double b) { return std::hypot(a, b); });
}
inline bool any(bool own) { return sum(own ? 1 : 0) > 0; }
inline void barrier() { sum(0); }

/// `own` is this rank's number of items. Returns `count() + 1` offsets: where each rank's items
/// start among all, and then their total.
inline std::vector<std::size_t> starts(std::size_t own) {
  std::vector<std::size_t> first = gather(own);
  first.push_back(0);
  std::exclusive_scan(first.begin(), first.end(), first.begin(), std::size_t{0});
  return first;
}

/// All ranks' lists, rank after rank. Their lengths may differ.
template <class T>
std::vector<T> concatenated(std::vector<T> own) {
  if (count() == 1) return own;
  const std::vector<std::size_t> first = starts(own.size());
  std::vector<T> all(first.back());
  std::ranges::copy(own, all.begin() + static_cast<std::ptrdiff_t>(first[self()]));
  std::vector<Message> outgoing;
  std::vector<Message> incoming;
  for (int peer = 0; peer < count(); ++peer) {
    if (peer == self()) continue;
    outgoing.push_back(message(peer, std::span(own)));
    incoming.push_back(
        message(peer, std::span(all).subspan(first[peer], first[peer + 1] - first[peer])));
  }
  post(outgoing, incoming);
  complete();
  return all;
}

/// Gives all ranks the value that rank `from` has.
template <class T>
void broadcast(int from, T& value) {
  PW_ASSERT(from >= 0 && from < count());
  if (count() == 1) return;
  if constexpr (std::is_trivially_copyable_v<T>) {
    value = gather(value)[from];
  } else if constexpr (std::is_trivially_copyable_v<typename T::value_type>) {
    const auto all =
        concatenated(std::vector(value.begin(), from == self() ? value.end() : value.begin()));
    value.assign(all.begin(), all.end());
  } else {
    value.resize(gather(value.size())[from]);
    for (auto& item : value) broadcast(from, item);
  }
}

/// Sends `outgoing[r]` to each rank r, and receives `incoming[r]` from it. The incoming lists must
/// already have their sizes, so only ranks with a list take part. This rank's own two are swapped.
template <class T>
void swap_lists(std::vector<std::vector<T>>& outgoing, std::vector<std::vector<T>>& incoming) {
  PW_ASSERT(std::ssize(outgoing) == count() && std::ssize(incoming) == count());
  std::vector<Message> sent;
  std::vector<Message> awaited;
  for (int peer = 0; peer < count(); ++peer) {
    if (peer == self()) continue;
    sent.push_back(message(peer, std::span(outgoing[peer])));
    awaited.push_back(message(peer, std::span(incoming[peer])));
  }
  post(sent, awaited);
  incoming[self()].swap(outgoing[self()]);
  complete();
}

/// Sends `outgoing[r]` to each rank r, and returns the lists that came, by sender.
template <class T>
std::vector<std::vector<T>> all_to_all(std::vector<std::vector<T>> outgoing) {
  PW_ASSERT(std::ssize(outgoing) == count());
  std::vector<std::size_t> sizes;
  for (const std::vector<T>& list : outgoing) sizes.push_back(list.size());
  sizes = gather_alike(sizes);
  std::vector<std::vector<T>> incoming(count());
  for (int peer = 0; peer < count(); ++peer) incoming[peer].resize(sizes[peer * count() + self()]);
  swap_lists(outgoing, incoming);
  return incoming;
}

}  // namespace poreweave::ranks
