weir_test(app USES app PACKAGES libbrotlienc libzstd libcrypto zlib nlohmann_json)
