// A host's vector as a back end's passes can reach it: itself on the host, and a copy on a device.
#pragma once

#include "core/assert.hpp"
#include "numerics/backend/concepts.hpp"

namespace poreweave {

template <VectorBackend Backend, class T>
class Mirror {
  using Value = std::remove_const_t<T>;

 public:
  /// Gives the pointer that passes use. On the host that is `values` itself, which must outlive
  /// them.
  T* send([[maybe_unused]] Backend& backend, std::span<T> values) {
    if constexpr (Backend::is_host) {
      return data_ = values.data();
    } else {
      if (copy_.size() != values.size()) {
        copy_ = {};
        copy_ = backend.template unset_array<Value>(values.size());
      }
      backend.write(std::span<const Value>(values), copy_.data());
      return data_ = copy_.data();
    }
  }

  /// Copies what the passes have written back to `values`, which must be the vector that was sent.
  void give_back([[maybe_unused]] Backend& backend, [[maybe_unused]] std::span<T> values) const {
    PW_ASSERT(Backend::is_host ? values.data() == data_ : values.size() == copy_.size());
    if constexpr (!Backend::is_host) backend.read(data_, values);
  }

  [[nodiscard]] T* data() const { return data_; }

 private:
  typename Backend::template Array<Value> copy_;
  T* data_ = nullptr;
};

}  // namespace poreweave
