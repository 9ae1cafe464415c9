add_executable(engine_traffic traffic.cpp ${PROJECT_SOURCE_DIR}/tests/support/traffic.cpp)
target_include_directories(engine_traffic PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(engine_traffic PRIVATE weir_engine)
weir_link_packages(engine_traffic zlib)
