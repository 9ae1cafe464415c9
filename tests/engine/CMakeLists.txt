weir_test(engine USES engine)
weir_script_test(demo demo.sh)
weir_script_test(suricata_cases cases.sh)
weir_script_test(suricata_alerts alerts.sh release-only)
