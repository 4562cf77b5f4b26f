# Two components: "programs" is what the Debian package holds, and "libraries" is for find_package(strutd).
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/strutd)
set(header_dir ${CMAKE_INSTALL_INCLUDEDIR}/strutd)
set(data_dir ${CMAKE_INSTALL_DATADIR}/strutd)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME libraries)
install(TARGETS strutd_core EXPORT strutd-core)
install(EXPORT strutd-core NAMESPACE strutd:: DESTINATION ${package_dir})
install(DIRECTORY core DESTINATION ${header_dir} FILES_MATCHING PATTERN *.h PATTERN profiles EXCLUDE)
if(STRUTD_BUILD_CLIENT)
  install(TARGETS strutd_client strutd_proto EXPORT strutd-client)
  install(EXPORT strutd-client NAMESPACE strutd:: DESTINATION ${package_dir})
  file(GLOB client_headers CONFIGURE_DEPENDS client/*.h)
  install(FILES ${client_headers} DESTINATION ${header_dir}/client)
endif()
write_basic_package_version_file(${PROJECT_BINARY_DIR}/strutd-config-version.cmake COMPATIBILITY SameMinorVersion)
install(FILES cmake/strutd-config.cmake ${PROJECT_BINARY_DIR}/strutd-config-version.cmake
        DESTINATION ${package_dir})

if(STRUTD_BUILD_PROGRAMS)
  set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME programs)
  install(TARGETS strutd strutctl)
  install(DIRECTORY core/profiles deploy/can deploy/grafana deploy/prometheus DESTINATION ${data_dir}
          PATTERN *_test.yml EXCLUDE)
  install(DIRECTORY deploy/haproxy deploy/nginx DESTINATION ${data_dir} OPTIONAL)
  install(DIRECTORY proto/strutd DESTINATION ${data_dir}/proto)
  install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
endif()
