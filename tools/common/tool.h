/* What every program has: options, a report, and an exit status. */
#ifndef COMMON_TOOL_H
#define COMMON_TOOL_H

#include "issue/extension.h"
#include "tools/common/report.h"

/* Exactly one of text, flag and list is set. A table ends with {0}. */
typedef struct {
	const char *name, *argument, *help;
	const char **text;
	bool *flag;
	pkisn_strings *list;
	bool required;
	bool consent; /* a flag that no configuration file may give */
} tool_option;

typedef struct {
	const char *name, *usage, *summary, *example;
	bool operands;
} tool_manual;

typedef struct {
	const tool_manual *manual;
	const struct tool_command *commands; /* for --help */
	pkisn_error error;
	bool error_reported; /* the report says it, in its own way */
	report report;
	bool json;
	pkisn_strings operands;

	json_t *config; /* the file that was read, and its hash; or NULL */

	pkisn_strings owned; /* every value, for wiping */
	size_t typed;        /* so many of those are from the command line */
	pkisn_strings **lists;
	size_t list_count;
} tool;

/*
 * Hardens the process and reads the command line and the configuration into the tables, a list that
 * ends with NULL. Exits after --help or --version. Call tool_end() whatever the result.
 */
PKISN_CHECK bool tool_begin(tool *t, const tool_manual *manual, const tool_option *const *tables,
    int argc, char **argv);

/* Writes the report and, unless ok, the error. Returns the exit status. */
PKISN_CHECK int tool_end(tool *t, bool ok);

typedef struct tool_command {
	const tool_manual *manual; /* its name is the program's, a space, and the command's */
	int (*main)(int argc, char **argv);
} tool_command;

/* The main of a program with commands. Their table ends with {0}. */
PKISN_CHECK int tool_dispatch(const tool_manual *manual, const tool_command *commands, int argc,
    char **argv);

/* Writes the report so far, for a program that has a line for each of many things. */
PKISN_CHECK bool tool_emit(tool *t);

/* Whether an option's value is from the command line. One from a shared file may be meant for
 * another use. */
bool tool_is_typed(const tool *t, const char *value);

#define tool_misuse(t, ...) pkisn_fail(&(t)->error, PKISN_USAGE, __VA_ARGS__)

/* These leave *out as it is if the option was not given. */
PKISN_CHECK bool tool_number(tool *t, const char *option, const char *text, int64_t least,
    int64_t most, int64_t *out);
PKISN_CHECK bool tool_time(tool *t, const char *option, const char *text, int64_t *out);

/* Writes a line to standard error at once, and notes it in the report's JSON. */
PKISN_PRINTF(2) void tool_warn(tool *t, const char *fmt, ...);

#endif
