file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(bitstream_bench ${sources})
target_include_directories(bitstream_bench PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(bitstream_bench PRIVATE weir_bitstream weir_capture)
