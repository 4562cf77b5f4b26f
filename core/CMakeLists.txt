find_package(fmt REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(hwy REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)

add_library(strutd_core STATIC)
add_library(strutd::core ALIAS strutd_core)
strutd_find_folders(folders *.cc)
# A folder with a CMakeLists.txt adds itself: it embeds files, or needs a library that core can do without.
foreach(folder IN LISTS folders)
  if(NOT folder STREQUAL "." AND EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/CMakeLists.txt)
    add_subdirectory(${folder})
  else()
    strutd_add_folders(strutd_core ${folder})
  endif()
endforeach()
strutd_embed(strutd_core BuiltInProfileFiles profiles/bench.toml profiles/haul4.toml profiles/wishbone6.toml)

set_target_properties(strutd_core PROPERTIES EXPORT_NAME core POSITION_INDEPENDENT_CODE ON)
set_source_files_properties(version.cc PROPERTIES COMPILE_DEFINITIONS STRUTD_VERSION="${PROJECT_VERSION}")
target_compile_features(strutd_core PUBLIC cxx_std_20)
# Optimised in every build type: tests simulate hours of driving. With sanitizers, -O2 takes GCC minutes a folder.
if(STRUTD_SANITIZE)
  set(optimisation -Og)
else()
  set(optimisation -O2)
endif()
target_compile_options(strutd_core PRIVATE ${optimisation} -fno-math-errno -fno-semantic-interposition)
target_include_directories(strutd_core PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>
                                              $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/strutd>)
target_link_libraries(strutd_core PUBLIC fmt::fmt
                                  PRIVATE tomlplusplus::tomlplusplus hwy::hwy $<BUILD_INTERFACE:Eigen3::Eigen>)
