# cmake --install, and the .deb.

install(TARGETS weir)
install(DIRECTORY rules/ DESTINATION share/weir/rules FILES_MATCHING PATTERN "*.rules")
install(DIRECTORY docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR} PATTERN "weir.8" EXCLUDE)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(FILES NOTICE SECURITY.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES config/clickhouse.sql DESTINATION share/weir)
install(FILES docs/weir.8 DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)
install(FILES config/weir.bash DESTINATION share/bash-completion/completions RENAME weir)
install(FILES systemd/weir.sysusers DESTINATION lib/sysusers.d RENAME weir.conf)

# These two depend on the prefix, which `cmake --install --prefix` and CPack choose after configuring.
install(CODE "set(source \"${PROJECT_SOURCE_DIR}\")
              set(scratch \"${PROJECT_BINARY_DIR}/install\")")
install(CODE [[
  file(READ ${source}/systemd/weir.service unit)
  string(REPLACE "=/usr/bin/" "=${CMAKE_INSTALL_PREFIX}/bin/" unit "${unit}")
  file(WRITE ${scratch}/weir.service "${unit}")
  file(INSTALL ${scratch}/weir.service DESTINATION ${CMAKE_INSTALL_PREFIX}/lib/systemd/system)
  file(REMOVE_RECURSE ${scratch})

  set(config ${CMAKE_INSTALL_PREFIX}/etc/weir)
  if(CMAKE_INSTALL_PREFIX STREQUAL "/usr")
    set(config /etc/weir)
  endif()
  if(NOT EXISTS "$ENV{DESTDIR}${config}/weir.yaml")
    file(INSTALL ${source}/config/weir.yaml DESTINATION ${config})
  endif()
]])

set(CPACK_GENERATOR DEB)
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The weir project")
set(CPACK_PACKAGE_DESCRIPTION
    "Inspects live traffic and captures with Suricata and Snort rules, drops what\nthey say to drop, and keeps a searchable archive of flows and alerts.")
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# The two libraries are opened only when needed, so dpkg-shlibdeps does not see them.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "ca-certificates, libarchive13, libcurl4, passwd")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA conffiles postinst postrm prerm)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_LIST_DIR}/deb/)
include(CPack)
