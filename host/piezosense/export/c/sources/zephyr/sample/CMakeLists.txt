cmake_minimum_required(VERSION 3.20.0)

get_filename_component(module ${CMAKE_CURRENT_LIST_DIR}/../.. ABSOLUTE)
list(APPEND EXTRA_ZEPHYR_MODULES ${module})
find_package(Zephyr REQUIRED HINTS $ENV{ZEPHYR_BASE})
project(activity_node)

target_sources(app PRIVATE src/main.c)
