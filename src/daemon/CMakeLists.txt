weir_module(daemon USES base capture engine archive netflow output fleet web
            PACKAGES cpp-httplib libsystemd nlohmann_json spdlog yaml-cpp)
target_compile_definitions(weir_daemon PRIVATE WEIR_VERSION="${PROJECT_VERSION}")
