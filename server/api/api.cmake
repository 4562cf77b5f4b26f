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
