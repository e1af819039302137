// The clang-tidy wheel ships no omp.h, and GCC's uses attributes that clang cannot parse.
#pragma once

extern "C" {
int omp_get_max_active_levels();
void omp_set_max_active_levels(int levels);
int omp_get_max_threads();
void omp_set_num_threads(int count);
}
