find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)

# rosidl_generate_interfaces, made to work with the ROS wheels from PyPI too.
macro(generate_interfaces)
  rosidl_generate_interfaces(${PROJECT_NAME} ${ARGN})

  # The wheels' targets name include folders of the machine that built them.
  get_directory_property(_imported IMPORTED_TARGETS)
  list(FILTER _imported INCLUDE REGEX "__rosidl_generator_py$")
  foreach(_target ${_imported})
    get_target_property(_folders ${_target} INTERFACE_INCLUDE_DIRECTORIES)
    foreach(_folder ${_folders})
      if(NOT EXISTS "${_folder}")
        set_target_properties(${_target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
      endif()
    endforeach()
  endforeach()
endmacro()
