cmake_minimum_required(VERSION 3.16)
project(optimizer C CXX)

# Newer Protobuf brings a CMake package of its own; Debian 12's is found by CMake's module.
find_package(Protobuf CONFIG QUIET)
if(NOT Protobuf_FOUND)
  find_package(Protobuf MODULE REQUIRED)
endif()
find_package(gRPC CONFIG REQUIRED)

get_filename_component(PROTO_ROOT ../../protos ABSOLUTE)
file(GLOB PROTOS ${PROTO_ROOT}/ratewise/v1/*.proto)
set(STUBS
    ratewise/v1/experiment.pb.cc
    ratewise/v1/rate_service.pb.cc
    ratewise/v1/rate_service.grpc.pb.cc)
add_custom_command(
  OUTPUT ${STUBS}
  COMMAND protobuf::protoc -I ${PROTO_ROOT} --cpp_out=. --grpc_out=.
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> ${PROTOS}
  DEPENDS ${PROTOS}
  VERBATIM)

add_executable(optimizer optimizer.cc ${STUBS})
target_compile_features(optimizer PRIVATE cxx_std_17)
target_include_directories(optimizer PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(optimizer PRIVATE gRPC::grpc++ protobuf::libprotobuf)
