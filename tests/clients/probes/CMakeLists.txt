# The probes use an installed copy of the clients, as a solver's author would. Each works on the study "probe":
# it tells (v, 0.1 + 0.2), but a NaN for v = 7 and a failure for v = 8; the C++ one takes 1.5 s over v = 9.
cmake_minimum_required(VERSION 3.21)
project(probes LANGUAGES C CXX)
set(CMAKE_CXX_STANDARD 17)
find_package(asktell 0.1 REQUIRED)

add_executable(probe_cpp probe.cpp)
target_link_libraries(probe_cpp asktell::asktell)
add_executable(probe_c probe.c)
target_link_libraries(probe_c asktell::asktell)
if(TARGET asktell::fortran)
  enable_language(Fortran)
  add_executable(probe_fortran probe.f90)
  target_link_libraries(probe_fortran asktell::fortran)
endif()
