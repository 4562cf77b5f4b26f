# Toolchain for arm64 Linux with Debian's cross compiler. STRUTD_SYSROOT is a folder that holds the target's
# libraries, as build-arm64.sh makes one; leave it out if they are installed by multiarch.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-aarch64 -L /usr/aarch64-linux-gnu)

list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES STRUTD_SYSROOT)
set(ENV{PKG_CONFIG_LIBDIR} ${STRUTD_SYSROOT}/usr/lib/aarch64-linux-gnu/pkgconfig)
if(STRUTD_SYSROOT)
  set(ENV{PKG_CONFIG_SYSROOT_DIR} ${STRUTD_SYSROOT})
  set(CMAKE_FIND_ROOT_PATH ${STRUTD_SYSROOT})
  set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
  set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
  set(CMAKE_FIND_ROOT_PATH_MODE_INCLUDE ONLY)
  set(CMAKE_FIND_ROOT_PATH_MODE_PACKAGE ONLY)
endif()
