# A user's project, built against the installed package by tests/cases/install.py.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)
find_package(poreweave 0.1 REQUIRED)
add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE poreweave::poreweave)
