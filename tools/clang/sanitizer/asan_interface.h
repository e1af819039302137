// The clang-tidy wheel ships no sanitizer headers.
#pragma once

#include <cstddef>

extern "C" {
void __asan_poison_memory_region(const volatile void* address, std::size_t size);
void __asan_unpoison_memory_region(const volatile void* address, std::size_t size);
const char* __asan_locate_address(void* address, char* name, std::size_t name_size, void** start,
                                  std::size_t* size);
}
