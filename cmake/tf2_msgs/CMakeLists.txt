# PyPI has no tf2_msgs. The same name and field give the same type hash, so RViz reads it.
cmake_minimum_required(VERSION 3.20)
project(tf2_msgs)

include(../interfaces.cmake)
find_package(geometry_msgs REQUIRED)
generate_interfaces(msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
