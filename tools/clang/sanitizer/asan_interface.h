// The clang-tidy wheel ships no sanitizer headers.
#pragma once

#define ASAN_POISON_MEMORY_REGION(address, size) ((void)(address), (void)(size))
#define ASAN_UNPOISON_MEMORY_REGION(address, size) ((void)(address), (void)(size))

extern "C" const char* __asan_locate_address(void* address, char* name, unsigned long name_size,
                                             void** start, unsigned long* size);
