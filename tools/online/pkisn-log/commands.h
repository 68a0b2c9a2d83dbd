/* The program's commands, each in the file of its name. */
#ifndef ONLINE_PKISN_LOG_COMMANDS_H
#define ONLINE_PKISN_LOG_COMMANDS_H

#include "tools/common/tool.h"

#define DEFAULT_PERIOD 60

#define DATABASE_OPTION(uri)                                                                  \
	{                                                                                     \
		"database", "URI", "the log's PostgreSQL database, which DIR then remembers", \
		    .text = (uri)                                                             \
	}

extern const tool_manual init_manual;
int init_main(int argc, char **argv);

extern const tool_manual serve_manual;
int serve_main(int argc, char **argv);

extern const tool_manual add_roots_manual;
int add_roots_main(int argc, char **argv);

extern const tool_manual check_manual;
int check_main(int argc, char **argv);

extern const tool_manual backup_manual;
int backup_main(int argc, char **argv);

extern const tool_manual restore_manual;
int restore_main(int argc, char **argv);

extern const tool_manual move_manual;
int move_main(int argc, char **argv);

#endif
