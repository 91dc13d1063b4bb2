# Building against an installed epbm:
#   cmake -B build -DCMAKE_PREFIX_PATH=<prefix> && cmake --build build && build/logistic
cmake_minimum_required(VERSION 3.13)
project(logistic C)

find_package(MPI REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(EPBM REQUIRED IMPORTED_TARGET epbm)

add_executable(logistic logistic.c)
target_link_libraries(logistic PkgConfig::EPBM MPI::MPI_C)
