weir_test(match USES match PACKAGES zlib)
weir_script_test(model model_test.sh)
