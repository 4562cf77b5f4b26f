# find_package(strutd) gives strutd::core and, if it was built, strutd::client.
# find_package(strutd COMPONENTS core) needs no gRPC.
include(CMakeFindDependencyMacro)

find_dependency(fmt)
find_dependency(hwy)
find_dependency(tomlplusplus)
find_dependency(ZLIB)
include(${CMAKE_CURRENT_LIST_DIR}/strutd-core.cmake)
set(strutd_core_FOUND TRUE)

if(EXISTS ${CMAKE_CURRENT_LIST_DIR}/strutd-client.cmake
   AND (NOT strutd_FIND_COMPONENTS OR "client" IN_LIST strutd_FIND_COMPONENTS))
  find_dependency(Threads)
  find_dependency(Protobuf)
  find_dependency(gRPC CONFIG)
  include(${CMAKE_CURRENT_LIST_DIR}/strutd-client.cmake)
  set(strutd_client_FOUND TRUE)
endif()

foreach(strutd_component IN LISTS strutd_FIND_COMPONENTS)
  if(strutd_FIND_REQUIRED_${strutd_component} AND NOT strutd_${strutd_component}_FOUND)
    set(strutd_FOUND FALSE)
    set(strutd_NOT_FOUND_MESSAGE "This installation of strutd has no component ${strutd_component}.")
  endif()
endforeach()
