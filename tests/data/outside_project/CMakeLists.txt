# Someone else's project. It fetches strutd if STRUTD_GIT_URL is set, and otherwise finds it installed.
cmake_minimum_required(VERSION 3.25)
project(outside LANGUAGES CXX)

if(STRUTD_GIT_URL)
  include(FetchContent)
  set(STRUTD_BUILD_CLIENT OFF CACHE BOOL "")
  FetchContent_Declare(strutd GIT_REPOSITORY ${STRUTD_GIT_URL} GIT_TAG main)
  FetchContent_MakeAvailable(strutd)
  # Only to keep the test short.
  target_compile_options(strutd_core PRIVATE -O0)
  target_compile_definitions(strutd_core PRIVATE HWY_COMPILE_ONLY_STATIC)
else()
  find_package(strutd 0.1 REQUIRED COMPONENTS ${STRUTD_COMPONENTS})
endif()

add_executable(offline offline.cc)
target_link_libraries(offline PRIVATE strutd::core)
if(TARGET strutd::client)
  add_executable(online online.cc)
  target_link_libraries(online PRIVATE strutd::client)
endif()
