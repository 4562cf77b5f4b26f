find_package(ZLIB REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
target_sources(strutd_core PRIVATE ${sources})
set_source_files_properties(${sources} TARGET_DIRECTORY strutd_core PROPERTIES UNITY_GROUP formats)
target_link_libraries(strutd_core PRIVATE ZLIB::ZLIB)
