find_package(Boost 1.74 REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Protobuf REQUIRED)
find_package(gRPC CONFIG REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(prometheus-cpp CONFIG REQUIRED)
find_package(spdlog REQUIRED)
find_package(Threads REQUIRED)

add_library(strutd_server STATIC)
strutd_find_folders(folders *.cc)
strutd_add_folders(strutd_server ${folders})
target_link_libraries(strutd_server PUBLIC strutd::core strutd_proto prometheus-cpp::core Threads::Threads
                                    PRIVATE Boost::headers OpenSSL::SSL spdlog::spdlog)
if(STRUTD_SANITIZE STREQUAL "thread")
  # ThreadSanitizer cannot see Asio's fences, but does see the mutex that hands each handler over.
  target_compile_options(strutd_server PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-tsan>)
endif()

add_executable(strutd main.cc)
target_link_libraries(strutd PRIVATE strutd_server CLI11::CLI11)

# A folder that embeds files or needs another library says so in its own .cmake file.
file(GLOB_RECURSE additions CONFIGURE_DEPENDS *.cmake)
foreach(addition IN LISTS additions)
  include(${addition})
endforeach()
