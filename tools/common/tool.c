#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include <popt.h>

#include "base/text.h"
#include "base/time.h"
#include "tools/common/config.h"
#include "tools/common/process.h"
#include "tools/common/tool.h"

#define OPTIONS_MAX 48

typedef struct {
	const tool_option *ours[OPTIONS_MAX];
	struct poptOption popt[OPTIONS_MAX + 1];
	int count;
} option_set;

static void
add_options(option_set *set, const tool_option *table)
{
	for (; table->name != NULL && set->count < OPTIONS_MAX; table++) {
		set->ours[set->count] = table;
		set->popt[set->count] = (struct poptOption){.longName = table->name,
		    .shortName = strcmp(table->name, "help") == 0 ? 'h' : '\0',
		    .argInfo = table->flag != NULL ? POPT_ARG_NONE : POPT_ARG_STRING,
		    .val = set->count + 1,
		    .descrip = table->help,
		    .argDescrip = table->argument};
		set->count++;
	}
}

static bool
push(pkisn_strings *list, const char *value, pkisn_error *err)
{
	if (!pkisn_make_room(list->at, list->count, err))
		return false;
	list->at[list->count++] = value;
	return true;
}

static bool
own(tool *t, char *value)
{
	if (value != NULL && push(&t->owned, value, &t->error))
		return true;
	free(value);
	return pkisn_fail_memory(&t->error);
}

static bool
add_to_list(tool *t, pkisn_strings *list, const char *value)
{
	if (list->count == 0) {
		if (!pkisn_make_room(t->lists, t->list_count, &t->error))
			return false;
		t->lists[t->list_count++] = list;
	}
	return push(list, value, &t->error);
}

static bool
take_value(tool *t, const tool_option *option, const char *value)
{
	if (option->list != NULL)
		return add_to_list(t, option->list, value);
	if (*option->text != NULL && strcmp(*option->text, value) != 0)
		return tool_misuse(t, "--%s is given twice", option->name);
	*option->text = value;
	return true;
}

static bool
take_option(tool *t, const tool_option *option, poptContext context)
{
	char *value;

	if (option->flag != NULL) {
		*option->flag = true;
		return true;
	}
	if (!own(t, value = poptGetOptArg(context)))
		return false;
	/* An unset shell variable leaves no value, or has the next option taken for one. */
	if (value[0] == '\0' || strncmp(value, "--", 2) == 0)
		return tool_misuse(t, "--%s needs a value", option->name);
	return take_value(t, option, value);
}

static bool
take_operands(tool *t, poptContext context)
{
	for (const char *operand; (operand = poptGetArg(context)) != NULL;) {
		char *copy;

		/* It is not repeated: it may be a PIN, or half of an unquoted URI. */
		if (!t->manual->operands)
			return tool_misuse(t,
			    "an argument belongs to no option; put quotes around values with "
			    "spaces");
		if (!own(t, copy = strdup(operand)) || !add_to_list(t, &t->operands, copy))
			return false; /* NOLINT(clang-analyzer-unix.Malloc): own() has it */
	}
	return true;
}

/* Reads on after an error, so that --json and --transcript still apply to it. */
static bool
take_options(tool *t, const option_set *set, poptContext context)
{
	pkisn_error first = {0};

	for (int index; (index = poptGetNextOpt(context)) != -1;) {
		const char *bad = index < 0 ? poptBadOption(context, 0) : "";
		bool ok = index > 0
		    ? take_option(t, set->ours[index - 1], context)
		    : tool_misuse(t, "%.*s: %s", (int)strcspn(bad, "="), bad, poptStrerror(index));

		if (!ok && first.status == PKISN_OK)
			first = t->error;
	}
	t->error = first;
	return first.status == PKISN_OK && take_operands(t, context);
}

static bool
is_set(const tool_option *option)
{
	return option->flag != NULL ? *option->flag
	    : option->list != NULL  ? option->list->count > 0
	                            : *option->text != NULL;
}

static bool
is_offline(const tool *t)
{
	return strncmp(t->manual->name, "pkisn-", strlen("pkisn-")) != 0;
}

static bool
configure_flag(tool *t, const tool_option *option, const char *value)
{
	*option->flag = strcasecmp(value, "yes") == 0 || strcasecmp(value, "true") == 0 ||
	    strcasecmp(value, "on") == 0 || strcmp(value, "1") == 0;
	if (*option->flag && option->consent) {
		*option->flag = false;
		return tool_misuse(t, "%s is a consent, which only the command line can give",
		    option->name);
	}
	return *option->flag || strcasecmp(value, "no") == 0 || strcasecmp(value, "false") == 0 ||
	    strcasecmp(value, "off") == 0 || strcmp(value, "0") == 0 ||
	    tool_misuse(t, "%s is yes or no", option->name);
}

static bool
configure_value(tool *t, const config *c, const tool_option *option, const char *value)
{
	pkisn_buf text = {0};
	char *copy;

	/* A PIN could be guessed from the file's hash in the transcript. */
	if (is_offline(t) && value[pkisn_text_find_pin(value)] != '\0')
		return tool_misuse(t, "a PIN may not stand in this file; use pin-file");
	config_put_value(&text, c, option->argument, value);
	copy = text.failed ? NULL : strdup(pkisn_buf_text(&text));
	pkisn_buf_free(&text);
	return own(t, copy) && take_value(t, option, copy); /* NOLINT(clang-analyzer-unix.Malloc) */
}

/* Of the file's settings for one option, those of the most specific section apply. */
static bool
configure(tool *t, const config *c, const tool_option *option)
{
	int rank = 0;

	for (const config_setting *s = c->settings; s < c->settings + c->count; s++)
		if (strcmp(s->option, option->name) == 0 && s->rank > rank)
			rank = s->rank;
	for (const config_setting *s = c->settings; s < c->settings + c->count; s++)
		if (strcmp(s->option, option->name) == 0 && s->rank == rank &&
		    !(option->flag != NULL ? configure_flag(t, option, s->value)
		                           : configure_value(t, c, option, s->value)))
			return pkisn_fail_in(&t->error, "%s, line %zu", pkisn_buf_text(&c->path),
			    s->line);
	return true;
}

static bool
take_config(tool *t, const option_set *set, const char *named)
{
	config c = {0};
	bool ok;

	if (named != NULL)
		pkisn_put_text(&c.path, named);
	else if (!is_offline(t))
		config_find_default(&c.path);
	ok = pkisn_buf_ok(&c.path, &t->error) &&
	    (c.path.len == 0 || config_read(&c, t->manual->name, &t->error));
	for (int i = 0; ok && c.count > 0 && i < set->count; i++)
		ok = is_set(set->ours[i]) || configure(t, &c, set->ours[i]);
	if (ok && c.path.len > 0)
		ok = (t->config =
		             json_pack("{s:o,s:s}", "file", report_string(pkisn_buf_text(&c.path)),
		                 "sha256", pkisn_hash_hex(&c.digest).text)) != NULL ||
		    pkisn_fail_memory(&t->error);
	config_free(&c);
	return ok;
}

static bool
check_required(tool *t, const option_set *set)
{
	for (int i = 0; i < set->count; i++)
		if (set->ours[i]->required && !is_set(set->ours[i]))
			return tool_misuse(t, "--%s is missing", set->ours[i]->name);
	return true;
}

static const char *
command_word(const tool_command *command)
{
	return strchr(command->manual->name, ' ') + 1;
}

static void
print_help(const tool *t, const option_set *set)
{
	const tool_manual *manual = t->manual;

	printf("Usage: %s %s\n\n%s\n\n", manual->name, manual->usage, manual->summary);
	for (const tool_command *c = t->commands; c != NULL && c->manual != NULL; c++)
		printf("  %-24s%.*s\n", command_word(c), (int)strcspn(c->manual->summary, "\n"),
		    c->manual->summary);
	for (int i = 0; i < set->count; i++) {
		const tool_option *option = set->ours[i];
		int width =
		    printf("  --%s %s", option->name, option->argument ? option->argument : "");

		printf("%*s%s\n", width < 26 ? 26 - width : 1, "", option->help);
	}
	printf("\nExample:\n  %s\n\nSee %.*s(1).\n", manual->example,
	    (int)strcspn(manual->name, " "), manual->name);
}

/* Shortens the time for which a PIN shows in ps(1). */
static void
hide_pins(int argc, char **argv)
{
	for (int i = 1; i < argc; i++) {
		char *pin = argv[i] + pkisn_text_find_pin(argv[i]);

		memset(pin, '*', strlen(pin));
	}
}

bool
tool_begin(tool *t, const tool_manual *manual, const tool_option *const *tables, int argc,
    char **argv)
{
	bool help = false, version = false, ok;
	const char *config_path = NULL;
	const tool_option common[] = {
	    {"config", "FILE", "take further options from this file", .text = &config_path},
	    {"json", NULL, "write JSON, one object a line", .flag = &t->json},
	    {"version", NULL, "show the version", .flag = &version},
	    {"help", NULL, "show this text", .flag = &help},
	    {0},
	};
	option_set set = {0};
	poptContext context;

	t->manual = manual;
	if (!process_harden(&t->error))
		return false;
	while (*tables != NULL)
		add_options(&set, *tables++);
	add_options(&set, common);
	if ((context = poptGetContext(NULL, argc, (const char **)argv, set.popt,
	         POPT_CONTEXT_NO_EXEC)) == NULL)
		return pkisn_fail_memory(&t->error);
	ok = take_options(t, &set, context);
	t->typed = t->owned.count;
	ok = ok && (help || version || t->commands != NULL || take_config(t, &set, config_path)) &&
	    check_required(t, &set);
	poptFreeContext(context);
	hide_pins(argc, argv);
	if (help)
		print_help(t, &set);
	else if (version)
		printf(t->json ? "{\"program\":\"%s\",\"version\":\"%s\"}\n" : "%s (PKISN) %s\n",
		    manual->name, pkisn_version());
	if (help || version)
		exit(tool_end(t, true));
	return ok;
}

static void
forget_options(tool *t)
{
	for (size_t i = 0; i < t->owned.count; i++) {
		OPENSSL_cleanse((char *)t->owned.at[i], strlen(t->owned.at[i]));
		free((char *)t->owned.at[i]);
	}
	for (size_t i = 0; i < t->list_count; i++)
		OPENSSL_free(t->lists[i]->at);
	OPENSSL_free(t->owned.at);
	OPENSSL_free(t->lists);
	json_decref(t->config);
}

int
tool_end(tool *t, bool ok)
{
	pkisn_error unwritten;

	if (!ok && !t->error_reported) {
		t->error.status = t->error.status != PKISN_OK ? t->error.status : PKISN_SYSTEM;
		report_set(&t->report, "error", json_string(t->error.message));
		report_number(&t->report, "status", NULL, t->error.status);
	}
	if (!report_emit(&t->report, t->json, &unwritten) && ok) {
		t->error = unwritten;
		ok = pkisn_fail_also(&t->error,
		    "the work itself is complete; only its report is missing");
	}
	if (!ok)
		fprintf(stderr, "%s: %s\n", t->manual->name, t->error.message);
	if (!ok && t->error.status == PKISN_USAGE)
		fprintf(stderr, "Try '%s --help'.\n", t->manual->name);
	forget_options(t);
	return ok ? EXIT_SUCCESS : (int)t->error.status;
}

int
tool_dispatch(const tool_manual *manual, const tool_command *commands, int argc, char **argv)
{
	tool t = {.commands = commands};

	for (const tool_command *c = commands; argc > 1 && c->manual != NULL; c++)
		if (strcmp(argv[1], command_word(c)) == 0)
			return c->main(argc - 1, argv + 1);
	if (tool_begin(&t, manual, (const tool_option *[]){NULL}, argc, argv) ||
	    (argc > 1 && argv[1][0] != '-'))
		pkisn_error_set(&t.error, PKISN_USAGE,
		    "the first argument must be one of its commands");
	return tool_end(&t, false);
}

bool
tool_is_typed(const tool *t, const char *value)
{
	for (size_t i = 0; i < t->typed; i++)
		if (t->owned.at[i] == value)
			return true;
	return false;
}

bool
tool_emit(tool *t)
{
	return report_emit(&t->report, t->json, &t->error);
}

bool
tool_number(tool *t, const char *option, const char *text, int64_t least, int64_t most,
    int64_t *out)
{
	uint64_t value;

	if (text == NULL)
		return true;
	if (!pkisn_text_number(pkisn_span_of(text), (uint64_t)most, &value) ||
	    (int64_t)value < least)
		return tool_misuse(t,
		    "--%s takes a whole number from %" PRId64 " to %" PRId64 ", not \"%s\"", option,
		    least, most, text);
	*out = (int64_t)value;
	return true;
}

bool
tool_time(tool *t, const char *option, const char *text, int64_t *out)
{
	return text == NULL || pkisn_time_parse(text, pkisn_time_now(), out, &t->error) ||
	    pkisn_fail_in(&t->error, "--%s", option);
}

void
tool_warn(tool *t, const char *fmt, ...)
{
	pkisn_buf raw = {0}, text = {0};
	va_list ap;

	va_start(ap, fmt);
	pkisn_put_vformat(&raw, fmt, ap);
	va_end(ap);
	pkisn_put_escaped(&text, pkisn_buf_span(&raw));
	fprintf(stderr, "%s: warning: %s\n", t->manual->name, pkisn_buf_text(&text));
	report_append(&t->report, "warnings", json_string(pkisn_buf_text(&text)));
	pkisn_buf_free(&text);
	pkisn_buf_free(&raw);
}
