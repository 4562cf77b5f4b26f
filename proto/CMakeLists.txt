find_package(Protobuf REQUIRED)
find_package(gRPC CONFIG REQUIRED)

file(GLOB protos CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} strutd/v1/*.proto)
set(generated "")
foreach(proto IN LISTS protos)
  string(REGEX REPLACE "\\.proto$" "" stem ${CMAKE_CURRENT_BINARY_DIR}/${proto})
  set(outputs ${stem}.pb.cc ${stem}.pb.h)
  set(grpc_arguments "")
  if(proto MATCHES "_service\\.proto$")
    list(APPEND outputs ${stem}.grpc.pb.cc ${stem}.grpc.pb.h)
    set(grpc_arguments --grpc_out=${CMAKE_CURRENT_BINARY_DIR}
                       --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>)
  endif()
  add_custom_command(
    OUTPUT ${outputs}
    COMMAND protobuf::protoc -I${CMAKE_CURRENT_SOURCE_DIR} --cpp_out=${CMAKE_CURRENT_BINARY_DIR}
            ${grpc_arguments} ${proto}
    DEPENDS ${protos}
    VERBATIM)
  list(APPEND generated ${outputs})
endforeach()
add_custom_target(strutd_proto_sources DEPENDS ${generated})

# The generated code, and the conversions between it and core that the daemon and the client both need.
add_library(strutd_proto STATIC ${generated})
add_dependencies(strutd_proto strutd_proto_sources)
strutd_add_folders(strutd_proto .)
set_source_files_properties(${generated} PROPERTIES COMPILE_OPTIONS -w UNITY_GROUP generated)
set_target_properties(strutd_proto PROPERTIES EXPORT_NAME proto POSITION_INDEPENDENT_CODE ON)
target_include_directories(strutd_proto SYSTEM PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>)
target_link_libraries(strutd_proto PUBLIC strutd::core gRPC::grpc++ protobuf::libprotobuf)

if(STRUTD_BUILD_PROGRAMS)
  add_subdirectory(survey)
endif()
