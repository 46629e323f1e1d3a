/* Preloaded, this slows or fails the file operations under one folder, whoever makes them:
 * Python or HDF5. tests/cluster/forked.py sets the variables. */
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { LOOKS = 1, READS = 2, WRITES = 4, CREATES = 8, REMOVES = 16 };

char fault_folder[4096];
int fault_kinds;    /* the operations that are counted, and that may fail */
int fault_number;   /* the one that fails, from 1 */
int fault_errno;    /* 0 kills the process instead */
int fault_lasts;    /* whether all later ones fail too */
int fault_delay_us; /* added to all but reads and writes */
int fault_count;

static int is_inside(int descriptor, const char *path) {
    char link[64], target[4096] = "";
    if (!path || path[0] != '/') {
        snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
        if (readlink(link, target, sizeof target - 1) < 0) return 0;
        path = target;
    }
    return !strncmp(path, fault_folder, strlen(fault_folder));
}

static int fails(int kind, int descriptor, const char *path) {
    if (!fault_folder[0] || !is_inside(descriptor, path)) return 0;
    if (fault_delay_us && !(kind & (READS | WRITES))) usleep(fault_delay_us);
    if (!(kind & fault_kinds)) return 0;
    fault_count++;
    if (!fault_number || fault_count < fault_number) return 0;
    if (fault_count > fault_number && !fault_lasts) return 0;
    if (!fault_errno) raise(SIGKILL);
    errno = fault_errno;
    return 1;
}

/* Arguments are passed on as machine words, which is how all of these take them. */
#define WRAP(type, name, failure, kind, descriptor, path)                       \
    type wrapped_##name(long a, long b, long c, long d) __asm__(#name);         \
    type wrapped_##name(long a, long b, long c, long d) {                       \
        static type (*real)(long, long, long, long);                            \
        if (!real) real = dlsym(RTLD_NEXT, #name);                              \
        if (fails(kind, (int)(descriptor), (const char *)(path))) return failure; \
        return real(a, b, c, d);                                                \
    }
#define BY_PATH(name, kind) WRAP(int, name, -1, kind, -1, a)
#define BY_DESCRIPTOR(type, name, kind) WRAP(type, name, -1, kind, a, 0)
#define AT(name, kind) WRAP(int, name, -1, kind, a, b)

BY_PATH(open, b & O_CREAT ? CREATES : LOOKS)
BY_PATH(open64, b & O_CREAT ? CREATES : LOOKS)
AT(openat64, c & O_CREAT ? CREATES : LOOKS)
BY_PATH(stat64, LOOKS)
BY_PATH(lstat64, LOOKS)
BY_PATH(statvfs64, LOOKS)
WRAP(DIR *, opendir, NULL, LOOKS, -1, a)
WRAP(DIR *, fdopendir, NULL, LOOKS, a, 0)
BY_PATH(mkdir, CREATES)
BY_PATH(rename, CREATES)
BY_PATH(rmdir, REMOVES)
BY_PATH(unlink, REMOVES)
AT(unlinkat, REMOVES)
AT(utimensat, REMOVES)
BY_DESCRIPTOR(long, read, READS)
BY_DESCRIPTOR(long, pread, READS)
BY_DESCRIPTOR(long, pread64, READS)
BY_DESCRIPTOR(long, write, WRITES)
BY_DESCRIPTOR(long, pwrite, WRITES)
BY_DESCRIPTOR(long, pwrite64, WRITES)
BY_DESCRIPTOR(int, ftruncate64, WRITES)
BY_DESCRIPTOR(int, fsync, WRITES)
