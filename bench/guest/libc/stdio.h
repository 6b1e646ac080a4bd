/* wasi-libc's stdio.h, with the temporary files that the standard wants in it. See missing.c. */
#ifndef __VMLAB_STDIO_H
#define __VMLAB_STDIO_H

/* Its own declarations warn that the functions are not there. */
#define tmpfile __wasi_tmpfile
#define tmpnam __wasi_tmpnam
#include_next <stdio.h>
#undef tmpfile
#undef tmpnam

#ifndef L_tmpnam
#define L_tmpnam 20
#define TMP_MAX 25
#endif

FILE *tmpfile(void);
char *tmpnam(char *);

#endif
