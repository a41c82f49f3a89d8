find_program(BPF_CLANG clang REQUIRED)
find_program(BPFTOOL bpftool PATHS /usr/sbin /sbin REQUIRED)
pkg_check_modules(LIBBPF REQUIRED IMPORTED_TARGET GLOBAL libbpf)

# The lint script reads the flags from this file.
set(flags -target bpf -mcpu=v3 -O2 -g -Wall -Wextra -Werror -I${PROJECT_SOURCE_DIR}
    -idirafter /usr/include/${CMAKE_LIBRARY_ARCHITECTURE} -ffreestanding -fno-strict-aliasing)
set(BPF_FLAGS ${flags} CACHE INTERNAL "")
list(JOIN flags "\n" lines)
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/compile_flags.txt "${lines}\n")

# byway_bpf_object(NAME) compiles NAME.bpf.c. Whatever links NAME_skeleton can include
# NAME.skel.h, which holds the object and the code that loads it.
function(byway_bpf_object name)
  set(folder ${CMAKE_CURRENT_BINARY_DIR})
  add_custom_command(
    OUTPUT ${folder}/${name}.skel.h
    COMMAND ${BPF_CLANG} ${BPF_FLAGS} -MD -MF ${name}.d -MT ${folder}/${name}.skel.h
            -c ${CMAKE_CURRENT_SOURCE_DIR}/${name}.bpf.c -o ${name}.debug.o
    # Linking keeps BTF and drops DWARF.
    COMMAND ${BPFTOOL} gen object ${name}.bpf.o ${name}.debug.o
    COMMAND ${BPFTOOL} gen skeleton ${name}.bpf.o name ${name}_bpf > ${name}.skel.h
    DEPENDS ${name}.bpf.c
    DEPFILE ${folder}/${name}.d)
  add_library(${name}_skeleton INTERFACE ${folder}/${name}.skel.h)
  target_include_directories(${name}_skeleton SYSTEM INTERFACE ${folder})
  target_link_libraries(${name}_skeleton INTERFACE PkgConfig::LIBBPF)
endfunction()

byway_bpf_object(byway)
byway_bpf_object(forward_bench)
byway_bpf_object(gate)
