/* Makes fsync fail with the error number in SYNC_ERROR, and the first FAILED_RENAMES renames fail. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

static int setting(const char *name) {
    const char *value = getenv(name);
    return value ? atoi(value) : 0;
}

int fsync(int file) {
    (void)file;
    errno = setting("SYNC_ERROR");
    return errno ? -1 : 0;
}

int rename(const char *from, const char *to) {
    static int calls;
    if (calls++ < setting("FAILED_RENAMES")) {
        errno = EACCES;
        return -1;
    }
    return renameat(AT_FDCWD, from, AT_FDCWD, to);
}
