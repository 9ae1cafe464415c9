add_executable(output_bench main.cpp)
target_link_libraries(output_bench PRIVATE weir_output)
