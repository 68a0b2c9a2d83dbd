/* Handing a page to a command, with no file in between. */
#ifndef RK_KEYGEN_PRINTER_H
#define RK_KEYGEN_PRINTER_H

#include "base/buf.h"

/* The shell runs the command with the page as its input. It must read all of that, and succeed. */
PKISN_CHECK bool printer_send(const char *command, pkisn_span page, pkisn_error *err);

#endif
