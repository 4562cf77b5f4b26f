# The conversions of the road map, the report and incidents, which only the programs need.
add_library(strutd_survey_proto STATIC)
strutd_add_folders(strutd_survey_proto .)
target_link_libraries(strutd_survey_proto PUBLIC strutd_proto strutd_survey)
