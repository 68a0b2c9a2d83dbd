#include <inttypes.h>
#include <string.h>

#include <openssl/crypto.h>

#include "base/input.h"
#include "tree/witness_policy.h"

#define malformed(...) pkisn_fail(err, PKISN_INPUT, __VA_ARGS__)
#define SHOWN(span) (int)((span).len < 80 ? (span).len : 80), (span).data

typedef struct {
	pkisn_witness_policy *policy;
	const pkisn_log_key *log;
	pkisn_reader line;
	bool has_quorum, lists_logs, lists_ours;
} parser;

static bool
is_blank(const pkisn_reader *line)
{
	return line->rest.len > 0 && pkisn_byte_is_in(line->rest.data[0], " \t");
}

/* Empty at the end of the line. */
static pkisn_span
next_word(pkisn_reader *line)
{
	pkisn_span word;

	while (is_blank(line))
		pkisn_get(line, 1);
	for (word = (pkisn_span){line->rest.data, 0}; line->rest.len > 0 && !is_blank(line);
	     word.len++)
		pkisn_get(line, 1);
	return word;
}

static bool
is(pkisn_span word, const char *text)
{
	return pkisn_span_equal(word, pkisn_span_of(text));
}

static pkisn_policy_member *
find(pkisn_witness_policy *policy, pkisn_span name)
{
	for (size_t i = 0; i < policy->count; i++)
		if (pkisn_span_equal(policy->members[i].name, name))
			return &policy->members[i];
	return NULL;
}

/* It is counted, and so can be named, only once its line has been read. */
static bool
begin_member(parser *p, pkisn_policy_member **out, pkisn_error *err)
{
	pkisn_span name = next_word(&p->line);

	if (name.len == 0 || is(name, "none") || find(p->policy, name) != NULL)
		return malformed("the name \"%.*s\" is missing, reserved or taken", SHOWN(name));
	if (p->policy->count == PKISN_POLICY_NAMES_MAX)
		return malformed("there are more than %d witnesses and groups",
		    PKISN_POLICY_NAMES_MAX);
	*out = &p->policy->members[p->policy->count];
	(*out)->name = name;
	return true;
}

/* The type of a verifier key, as far as its form shows, or 0. */
static unsigned
type_of(pkisn_span vkey)
{
	pkisn_reader reader = {.rest = vkey};
	pkisn_buf bytes = {0};
	unsigned type;

	for (int field = 0; field < 2; field++)
		pkisn_get(&reader, pkisn_span_find(reader.rest, "+") + 1);
	type = !reader.failed && pkisn_base64_decode(&bytes, reader.rest, false) && bytes.len > 1
	    ? bytes.data[0]
	    : 0;
	pkisn_buf_free(&bytes);
	return type;
}

/* One of another type, as ML-DSA, never counts as having cosigned. */
static bool
take_witness(parser *p, pkisn_error *err)
{
	pkisn_policy_member *witness;
	pkisn_span vkey;
	unsigned type;

	if (!begin_member(p, &witness, err))
		return false;
	type = type_of(vkey = next_word(&p->line));
	witness->url = next_word(&p->line);
	witness->has_key = pkisn_note_key_parse(vkey, PKISN_NOTE_BY_WITNESS, &witness->key);
	if (!witness->has_key && (type <= PKISN_NOTE_BY_LOG || type == PKISN_NOTE_BY_WITNESS))
		return malformed("that is not a witness's verifier key, which has the type 4");
	for (const pkisn_policy_member *other = p->policy->members;
	     witness->has_key && other < witness; other++)
		if (other->has_key &&
		    memcmp(other->key.public, witness->key.public, sizeof(other->key.public)) == 0)
			return malformed("the witness has the same key as %.*s",
			    SHOWN(other->name));
	p->policy->count++;
	return true;
}

static bool
take_group(parser *p, pkisn_error *err)
{
	pkisn_policy_member *group, *member;
	uint64_t count = 0, threshold = 1;
	pkisn_span wanted;

	if (!begin_member(p, &group, err))
		return false;
	wanted = next_word(&p->line);
	for (pkisn_span name; (name = next_word(&p->line)).len > 0; count++) {
		if ((member = find(p->policy, name)) == NULL || member->group != 0)
			return malformed("%.*s is not defined above, or is in a group already",
			    SHOWN(name));
		member->group = p->policy->count;
	}
	if (is(wanted, "all"))
		threshold = count;
	else if (!is(wanted, "any") && !pkisn_text_number(wanted, count, &threshold))
		threshold = 0;
	group->threshold = threshold;
	p->policy->count++;
	return (threshold > 0 && threshold <= count) ||
	    malformed("a group needs all, any, or a number from 1 to that of its members");
}

static bool
take_quorum(parser *p, pkisn_error *err)
{
	pkisn_span name = next_word(&p->line);

	if (p->has_quorum)
		return malformed("there is a quorum already");
	p->has_quorum = true;
	p->policy->quorum = find(p->policy, name);
	return p->policy->quorum != NULL || is(name, "none") ||
	    malformed("the quorum \"%.*s\" is not defined above", SHOWN(name));
}

static bool
take_log(parser *p, pkisn_error *err)
{
	pkisn_span vkey = next_word(&p->line);
	pkisn_log_key key;

	next_word(&p->line);
	p->lists_logs = true;
	p->lists_ours |= pkisn_note_key_parse(vkey, PKISN_NOTE_BY_LOG, &key) &&
	    pkisn_hash_equal(&key.id, &p->log->id);
	return type_of(vkey) != 0 || malformed("that is not a verifier key");
}

static bool
take_line(parser *p, pkisn_error *err)
{
	static const struct {
		const char *keyword;
		bool (*take)(parser *p, pkisn_error *err);
	} kinds[] = {{"witness", take_witness}, {"group", take_group}, {"quorum", take_quorum},
	    {"log", take_log}};
	pkisn_span keyword;

	for (size_t i = 0; i < p->line.rest.len; i++)
		if ((p->line.rest.data[i] < ' ' && p->line.rest.data[i] != '\t') ||
		    p->line.rest.data[i] == 0x7f)
			return malformed("it has a control character");
	if ((keyword = next_word(&p->line)).len == 0 || keyword.data[0] == '#')
		return true;
	for (size_t i = 0; i < PKISN_COUNT(kinds); i++)
		if (is(keyword, kinds[i].keyword))
			return kinds[i].take(p, err) &&
			    (next_word(&p->line).len == 0 || malformed("it has a word too many"));
	return malformed("a line begins with log, witness, group or quorum");
}

static bool
take_lines(parser *p, pkisn_error *err)
{
	pkisn_reader lines = {.rest = pkisn_buf_span(&p->policy->text)};

	for (size_t number = 1; lines.rest.len > 0; number++) {
		p->line = (pkisn_reader){.rest = pkisn_get_line(&lines)};
		if (!take_line(p, err))
			return pkisn_fail_in(err, "line %zu", number);
	}
	if (!p->has_quorum)
		return malformed("the policy has no quorum line");
	return !p->lists_logs || p->lists_ours ||
	    pkisn_fail(err, PKISN_USAGE, "the policy is for other logs than %s", p->log->name);
}

bool
pkisn_witness_policy_parse(pkisn_span text, const pkisn_log_key *log, pkisn_witness_policy **out,
    pkisn_error *err)
{
	parser p = {.log = log};

	if (text.len > PKISN_POLICY_MAX)
		return malformed("the policy is larger than 1 MiB");
	if ((p.policy = OPENSSL_zalloc(sizeof(*p.policy))) == NULL)
		return pkisn_fail_memory(err);
	pkisn_put_span(&p.policy->text, text);
	if (pkisn_buf_ok(&p.policy->text, err) && take_lines(&p, err)) {
		*out = p.policy;
		return true;
	}
	pkisn_witness_policy_free(p.policy);
	return false;
}

bool
pkisn_witness_policy_load(const char *path, const pkisn_log_key *log, pkisn_witness_policy **out,
    pkisn_error *err)
{
	pkisn_buf text = {0};
	bool ok = path == NULL ||
	    (pkisn_file_read(path, PKISN_POLICY_MAX, &text, err) &&
	        (pkisn_witness_policy_parse(pkisn_buf_span(&text), log, out, err) ||
	            pkisn_fail_in(err, "%s", path)));

	pkisn_buf_free(&text);
	return ok;
}

void
pkisn_witness_policy_free(pkisn_witness_policy *policy)
{
	if (policy != NULL)
		pkisn_buf_free(&policy->text);
	OPENSSL_free(policy);
}

bool
pkisn_witness_policy_is_met(const pkisn_witness_policy *policy,
    const bool cosigned[PKISN_POLICY_NAMES_MAX])
{
	size_t votes[PKISN_POLICY_NAMES_MAX] = {0};

	for (size_t i = 0; i < policy->count; i++) {
		const pkisn_policy_member *member = &policy->members[i];
		bool met = member->threshold > 0 ? votes[i] >= member->threshold : cosigned[i];

		if (member == policy->quorum)
			return met;
		votes[member->group] += met;
	}
	return policy->quorum == NULL;
}

bool
pkisn_witness_policy_check(const pkisn_witness_policy *policy, const pkisn_log_tree *what,
    pkisn_span cosignatures, pkisn_buf *valid, pkisn_error *err)
{
	bool cosigned[PKISN_POLICY_NAMES_MAX] = {0};
	size_t count = 0;

	for (size_t i = 0; i < policy->count; i++) {
		pkisn_cosignature one;

		cosigned[i] = policy->members[i].has_key &&
		    pkisn_cosignature_find(cosignatures, what, &policy->members[i].key, &one);
		count += cosigned[i];
		if (cosigned[i] && valid != NULL)
			pkisn_put(valid, &one, sizeof(one));
	}
	return pkisn_witness_policy_is_met(policy, cosigned) ||
	    pkisn_fail(err, PKISN_REFUSED,
	        "the root of %" PRIu64
	        " entries has no quorum: %zu of the policy's witnesses cosigned it",
	        what->tree.size, count);
}
