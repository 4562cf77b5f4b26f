find_package(Boost 1.74 REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Protobuf REQUIRED)
find_package(gRPC CONFIG REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(prometheus-cpp CONFIG REQUIRED)
find_package(spdlog REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(connectors REQUIRED IMPORTED_TARGET libcurl libmosquitto libpq rdkafka)
find_package(ZLIB REQUIRED)

add_library(strutd_server STATIC)
strutd_find_folders(folders *.cc)
strutd_add_folders(strutd_server ${folders})
target_link_libraries(strutd_server PUBLIC strutd::core strutd_survey_proto prometheus-cpp::core Threads::Threads
                                    PRIVATE Boost::headers nlohmann_json::nlohmann_json OpenSSL::SSL spdlog::spdlog
                                            PkgConfig::connectors ZLIB::ZLIB)
if(STRUTD_SANITIZE STREQUAL "thread")
  # ThreadSanitizer cannot see Asio's fences, but does see the mutex that hands each handler over.
  target_compile_options(strutd_server PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-tsan>)
endif()

set(leaflet ${PROJECT_SOURCE_DIR}/node_modules/leaflet/dist)
set(uplot ${PROJECT_SOURCE_DIR}/node_modules/uplot/dist)
file(GLOB page_assets CONFIGURE_DEPENDS outputs/page/assets/*)
strutd_embed(strutd_server WebAssets ${page_assets} ${uplot}/uPlot.iife.min.js ${uplot}/uPlot.min.css
             ${leaflet}/leaflet.js ${leaflet}/leaflet.css)

# Health and reflection are gRPC's own protocols, compiled from the definitions that it publishes.
find_path(GRPC_PROTO_DIR grpc/health/v1/health.proto PATH_SUFFIXES share/grpc-proto REQUIRED)
set(standard_dir ${CMAKE_CURRENT_BINARY_DIR}/standard_protos)
file(MAKE_DIRECTORY ${standard_dir})
set(standard_sources "")
foreach(stem grpc/health/v1/health grpc/reflection/v1alpha/reflection)
  add_custom_command(
    OUTPUT ${standard_dir}/${stem}.pb.cc ${standard_dir}/${stem}.pb.h
    COMMAND protobuf::protoc -I${GRPC_PROTO_DIR} --cpp_out=${standard_dir} ${stem}.proto
    DEPENDS ${GRPC_PROTO_DIR}/${stem}.proto
    VERBATIM)
  list(APPEND standard_sources ${standard_dir}/${stem}.pb.cc ${standard_dir}/${stem}.pb.h)
endforeach()
add_custom_target(strutd_standard_proto_sources DEPENDS ${standard_sources})
add_dependencies(strutd_server strutd_standard_proto_sources)
target_sources(strutd_server PRIVATE ${standard_sources})
set_source_files_properties(${standard_sources} PROPERTIES COMPILE_OPTIONS -w)
target_include_directories(strutd_server SYSTEM PRIVATE ${standard_dir})

add_executable(strutd main.cc)
target_link_libraries(strutd PRIVATE strutd_server CLI11::CLI11)
