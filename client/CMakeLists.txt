find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)

# The headers in this folder are the public interface, and include nothing of gRPC; those in internal/ do.
add_library(strutd_client STATIC)
add_library(strutd::client ALIAS strutd_client)
strutd_add_folders(strutd_client . internal)
set_target_properties(strutd_client PROPERTIES EXPORT_NAME client POSITION_INDEPENDENT_CODE ON)
target_link_libraries(strutd_client PUBLIC strutd::core PRIVATE strutd_proto Threads::Threads ZLIB::ZLIB)

if(STRUTD_BUILD_PROGRAMS)
  add_subdirectory(cli)
endif()
if(STRUTD_BUILD_TESTS)
  add_executable(stream_loads examples/stream_loads.cc)
  set_target_properties(stream_loads PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/examples)
  target_link_libraries(stream_loads PRIVATE strutd::client)
endif()
