find_package(Boost 1.74 REQUIRED)
target_link_libraries(strutd_server PRIVATE Boost::headers)
