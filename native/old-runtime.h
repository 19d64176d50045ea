// Lets an addon that is built on a new Linux load on an old one. The prebuilds force this into every file.
//
// The linker binds each symbol to its newest version, and the loader refuses a library that names a version which the
// system lacks. So these few are bound to their first versions, or supplied here.
#pragma once

#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <new>

#ifdef __aarch64__
#define STROBEDB_FIRST_GLIBC "GLIBC_2.17"
#else
#define STROBEDB_FIRST_GLIBC "GLIBC_2.2.5"
#endif

#define STROBEDB_BIND(symbol, version) __asm__(".symver " #symbol "," #symbol "@" version)
#define STROBEDB_SUPPLIED __attribute__((weak, visibility("hidden")))

// These got new versions only because they moved from libpthread, which Node itself loads, into libc.
STROBEDB_BIND(pthread_create, STROBEDB_FIRST_GLIBC);
STROBEDB_BIND(pthread_detach, STROBEDB_FIRST_GLIBC);
STROBEDB_BIND(pthread_sigmask, STROBEDB_FIRST_GLIBC);

// std::condition_variable::wait. The new version differs only in letting its thread be cancelled.
STROBEDB_BIND(_ZNSt18condition_variable4waitERSt11unique_lockISt5mutexE, "GLIBCXX_3.4.11");

// The kernel had it for years before glibc 2.27.
#define memfd_create(name, flags) static_cast<int>(syscall(SYS_memfd_create, name, flags))

extern "C" {
// From glibc 2.32. Node always has several threads.
STROBEDB_SUPPLIED char __libc_single_threaded = 0;

// std::__throw_bad_array_new_length, from GCC 11.
STROBEDB_SUPPLIED void _ZSt28__throw_bad_array_new_lengthv() { throw std::bad_alloc(); }
}
