weir_script_test(console console.sh)
