#include "base/time.h"
#include "tools/online/pkisn-monitor/parts.h"

#define DEFAULT_MAX_DELAY 60

void
cosigning_init(cosigning *c, tool *t)
{
	*c = (cosigning){
	    .options =
	        {
	            {"witness-policy", "FILE", "copy only what these witnesses have cosigned",
	                .text = &c->policy_path},
	            {"witness-key", "KEY", "be a witness, with this Ed25519 key", .text = &c->key},
	            {"witness-name", "NAME", "the witness's name, like witness.example/1",
	                .text = &c->name},
	            {"max-delay", "SECONDS", "how old an update may be to be cosigned (default 60)",
	                .text = &c->max_delay},
	        },
	    .witness.max_delay = DEFAULT_MAX_DELAY};
	keyring_init(&c->keys, t);
	c->keys.access.reconnects = true;
}

bool
cosigning_prepare(cosigning *c, pkisn_monitor *m, bool listens, tool *t)
{
	if ((c->key == NULL) != (c->name == NULL))
		return tool_misuse(t, "--witness-key and --witness-name go together");
	if (c->key != NULL && (m->is_light || !listens))
		return tool_misuse(t,
		    "a witness is a full monitor that keeps running, with --listen");
	if (c->key != NULL && c->policy_path != NULL)
		return tool_misuse(t,
		    "a witness must copy what is not cosigned yet, so it takes no "
		    "--witness-policy");
	if (!pkisn_witness_policy_load(c->policy_path, &m->remote.key, &c->policy, &t->error) ||
	    !tool_number(t, "max-delay", c->max_delay, 1, PKISN_DAY, &c->witness.max_delay) ||
	    (c->key != NULL && !keyring_open(&c->keys, c->key)))
		return false;
	m->policy = c->policy;
	c->witness.monitor = m;
	c->witness.signer = c->keys.signer;
	return true;
}

bool
cosigning_open(cosigning *c, tool *t)
{
	return c->witness.signer == NULL || pkisn_witness_open(&c->witness, c->name, &t->error);
}

void
cosigning_close(cosigning *c)
{
	pkisn_witness_policy_free(c->policy);
	keyring_close(&c->keys);
}
