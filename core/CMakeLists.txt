find_package(cereal REQUIRED)
find_package(fmt REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(hwy REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(ZLIB REQUIRED)

add_library(strutd_core STATIC)
add_library(strutd::core ALIAS strutd_core)
strutd_find_folders(folders *.cc)
list(REMOVE_ITEM folders calibrate ecu sql survey formats/xlsx)
strutd_add_folders(strutd_core ${folders})
# The paper's per-sample steps are C99, because `strutctl table` exports these very files to controllers.
target_sources(strutd_core PRIVATE estimate/paper/strutd_wheel.c estimate/paper/strutd_table.c)
file(GLOB profiles CONFIGURE_DEPENDS profiles/*.toml)
strutd_embed(strutd_core BuiltInProfileFiles ${profiles})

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
                                              $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/compat>
                                              $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/strutd>)
target_link_libraries(strutd_core PUBLIC fmt::fmt
                                  PRIVATE tomlplusplus::tomlplusplus hwy::hwy ZLIB::ZLIB
                                          $<BUILD_INTERFACE:cereal::cereal> $<BUILD_INTERFACE:Eigen3::Eigen>)

add_subdirectory(calibrate)
add_subdirectory(ecu)
add_subdirectory(formats/xlsx)
add_subdirectory(sql)
add_subdirectory(survey)
