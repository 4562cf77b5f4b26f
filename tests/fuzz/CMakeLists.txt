cmake_minimum_required(VERSION 3.25)
file(GLOB fuzzers CONFIGURE_DEPENDS *_fuzzer.cc)

# As a part of the tests, the targets are only compiled, so that they keep up with the code.
if(TARGET strutd_test_support)
  add_library(strutd_fuzz_targets OBJECT)
  strutd_add_folders(strutd_fuzz_targets .)
  set_target_properties(strutd_fuzz_targets PROPERTIES UNITY_BUILD OFF)
  target_link_libraries(strutd_fuzz_targets PRIVATE strutd_test_support)
  return()
endif()

# On its own, as run.sh uses it, this is a project for clang that holds the parsers and nothing else.
project(strutd_fuzz LANGUAGES CXX)
find_package(fmt REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(Protobuf REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(ZLIB REQUIRED)
cmake_path(SET root NORMALIZE ${CMAKE_CURRENT_SOURCE_DIR}/../..)
include(${root}/cmake/sources.cmake)
include(${root}/cmake/embed.cmake)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_UNITY_BUILD ON)
add_compile_options(-O1 -gline-tables-only -fno-omit-frame-pointer -fsanitize=fuzzer-no-link,address,undefined
                    -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
add_link_options(-fsanitize=fuzzer,address,undefined)

set(sources core/calibrate/toml_edit.cc server/support/grpc/encoding.cc server/support/http/message.cc server/store/cursor.cc
            server/inputs/gateway/ip_address.cc server/inputs/gateway/proxy_header.cc)
list(TRANSFORM sources PREPEND ${root}/)
add_library(parsers STATIC ${sources})
strutd_add_folders(parsers ../../core/can ../../core/formats ../../core/model ../../core/signals
                   ../../core/text ../../server/support/access)
file(GLOB profiles ${root}/core/profiles/*.toml)
strutd_embed(parsers BuiltInProfileFiles ${profiles})
target_include_directories(parsers PUBLIC ${root})
target_compile_definitions(parsers INTERFACE STRUTD_SOURCE_DIR="${root}")
target_link_libraries(parsers PUBLIC fmt::fmt protobuf::libprotobuf
                              PRIVATE OpenSSL::Crypto tomlplusplus::tomlplusplus ZLIB::ZLIB)

foreach(source IN LISTS fuzzers)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE parsers)
endforeach()
