/* The log: timestamps certificates and revocations, and proves what it holds. */
#include "tools/online/pkisn-log/commands.h"

int
main(int argc, char **argv)
{
	static const tool_manual manual = {
	    .name = "pkisn-log",
	    .usage = "COMMAND --dir DIR ...",
	    .summary = "Timestamp certificates and revocations, and prove what is logged.",
	    .example = "pkisn-log init --help",
	};
	static const tool_command commands[] = {{&init_manual, init_main},
	    {&serve_manual, serve_main}, {&add_roots_manual, add_roots_main},
	    {&check_manual, check_main}, {&backup_manual, backup_main},
	    {&restore_manual, restore_main}, {&move_manual, move_main}, {0}};

	return tool_dispatch(&manual, commands, argc, argv);
}
