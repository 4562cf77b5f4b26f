if(STRUTD_BUILD_PROGRAMS)
  add_subdirectory(cli)
endif()
