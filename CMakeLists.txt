cmake_minimum_required(VERSION 3.16)
# There is no C++ here, but GNU Radio's package file looks for its libraries.
project(gr-icpm LANGUAGES CXX)
enable_testing()

set(ENABLE_TESTING OFF) # spares the search for Boost's test library
find_package(Gnuradio "3.10" REQUIRED)
include(GrPython)

foreach(module numba yaml click rich scipy)
    gr_python_check_module_raw("${module}" "import ${module}" HAVE_${module})
    if(NOT HAVE_${module})
        list(APPEND missing "python3-${module}")
    endif()
endforeach()
if(missing)
    list(JOIN missing " " missing)
    message(FATAL_ERROR "${PYTHON_EXECUTABLE} lacks modules. On Debian: apt-get install ${missing}")
endif()

install(DIRECTORY python/icpm DESTINATION ${GR_PYTHON_DIR} PATTERN __pycache__ EXCLUDE)
install(FILES python/gnuradio/icpm/__init__.py DESTINATION ${GR_PYTHON_DIR}/gnuradio/icpm)
install(DIRECTORY grc/ DESTINATION ${GRC_BLOCKS_DIR} FILES_MATCHING PATTERN "*.block.yml")
install(DIRECTORY apps/ DESTINATION ${GR_PKG_DATA_DIR}/examples/icpm
        FILES_MATCHING PATTERN "*.grc" PATTERN __pycache__ EXCLUDE)
install(FILES README.md CONTRIBUTING.md MANIFEST.md DESTINATION ${GR_DOC_DIR}/gr-icpm)
install(DIRECTORY docs DESTINATION ${GR_DOC_DIR}/gr-icpm
        FILES_MATCHING PATTERN "*.md" PATTERN "*.png" PATTERN "*.svg" PATTERN "*.ipynb")

if(IS_ABSOLUTE "${GR_PYTHON_DIR}")
    set(python_dir_from_bin "${GR_PYTHON_DIR}")
else()
    set(python_dir_from_bin "../${GR_PYTHON_DIR}")
endif()
configure_file(cmake/gr-icpm.in gr-icpm @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/gr-icpm" DESTINATION ${GR_RUNTIME_DIR})

configure_file(cmake/uninstall.cmake.in uninstall.cmake @ONLY)
add_custom_target(uninstall "${CMAKE_COMMAND}" -P "${PROJECT_BINARY_DIR}/uninstall.cmake" VERBATIM)

add_test(NAME qa_chain COMMAND "${PYTHON_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/tests/qa/qa_chain.py")
set_tests_properties(qa_chain PROPERTIES TIMEOUT 300 ENVIRONMENT
    "PYTHONPATH=${PROJECT_SOURCE_DIR}/python;PYTHONDONTWRITEBYTECODE=1;NUMBA_CACHE_DIR=${PROJECT_BINARY_DIR}/kernels")

install(CODE "message(STATUS \"Check the install with: \${CMAKE_INSTALL_PREFIX}/bin/gr-icpm doctor\")")
