# Compiles files into TARGET. The code declares
#   namespace strutd { std::span<const EmbeddedFile> FUNCTION(); }
# and finds each file there under its base name (core/embedded_file.h).
function(strutd_embed target function)
  set(output ${CMAKE_CURRENT_BINARY_DIR}/embedded_${function}.cc)
  list(TRANSFORM ARGN PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/ REGEX "^[^/]" OUTPUT_VARIABLE files)
  add_custom_command(
    OUTPUT ${output}
    COMMAND ${CMAKE_COMMAND} -DOUTPUT=${output} -DFUNCTION=${function} "-DFILES=${files}"
            -P ${CMAKE_CURRENT_FUNCTION_LIST_FILE}
    DEPENDS ${files} ${CMAKE_CURRENT_FUNCTION_LIST_FILE}
    VERBATIM)
  target_sources(${target} PRIVATE ${output})
endfunction()

if(CMAKE_SCRIPT_MODE_FILE)
  set(entries "")
  foreach(file IN LISTS FILES)
    file(READ ${file} hex HEX)
    file(SIZE ${file} size)
    string(REGEX REPLACE "(..)" "\\\\x\\1" escaped "${hex}")
    cmake_path(GET file FILENAME name)
    string(APPEND entries "      {\"${name}\", {\"${escaped}\", ${size}}},\n")
  endforeach()
  file(WRITE ${OUTPUT} "#include \"core/embedded_file.h\"\nnamespace strutd {\n"
       "std::span<const EmbeddedFile> ${FUNCTION}() {\n  static constexpr EmbeddedFile kFiles[] = {\n"
       "${entries}  };\n  return kFiles;\n}\n}\n")
endif()
