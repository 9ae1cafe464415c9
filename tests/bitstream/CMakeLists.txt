weir_test(bitstream USES bitstream)
weir_script_test(bitstream_commands commands.sh)
