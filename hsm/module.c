/* Choosing and loading PKCS#11 modules. */
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

#include <p11-kit/p11-kit.h>

#include "hsm/internal.h"

void
hsm_module_unload(hsm_module *module)
{
	if (module->slots != NULL)
		PKCS11_release_all_slots(module->ctx, module->slots, module->slot_count);
	if (module->loaded)
		PKCS11_CTX_unload(module->ctx);
	if (module->ctx != NULL)
		PKCS11_CTX_free(module->ctx);
	if (module->library != NULL)
		dlclose(module->library);
	free(module->path);
	*module = (hsm_module){0};
}

static bool
open_library(hsm_module *module, const char *path, pkisn_error *err)
{
	CK_C_GetFunctionList get_functions;

	/* An absolute path keeps a printed URI working from any folder. */
	if ((module->path = path[0] != '/' && strchr(path, '/') != NULL ? realpath(path, NULL)
	                                                                : NULL) == NULL &&
	    (module->path = strdup(path)) == NULL)
		return pkisn_fail_memory(err);
	/* Modules leave exit handlers behind, so their code must stay mapped. */
	if ((module->library = dlopen(module->path, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE)) == NULL)
		return pkisn_fail(err, PKISN_TOKEN,
		    "cannot load the PKCS#11 module: %s; check --module", dlerror());
	get_functions = (CK_C_GetFunctionList)dlsym(module->library, "C_GetFunctionList");
	if (get_functions == NULL || get_functions(&module->call) != CKR_OK)
		return pkisn_fail(err, PKISN_TOKEN, "%s: is not a PKCS#11 module; check --module",
		    path);
	return true;
}

static bool
start(hsm_module *module, pkisn_error *err)
{
	module->ctx = PKCS11_CTX_new();
	module->loaded = module->ctx != NULL && PKCS11_CTX_load(module->ctx, module->path) == 0;
	if (module->loaded &&
	    PKCS11_enumerate_slots(module->ctx, &module->slots, &module->slot_count) == 0)
		return true;
	return pkisn_fail(err, PKISN_TOKEN,
	    "%s: the module does not start; check its configuration, and give --allow-network if "
	    "the HSM is reached over a network",
	    module->path);
}

static bool
is_loaded(const hsm_token *token, const hsm_module *module)
{
	for (size_t i = 0; i < token->module_count; i++)
		if (token->modules[i].library == module->library)
			return true;
	return false;
}

static bool
add_module(hsm_token *token, const char *path, pkisn_error *err)
{
	hsm_module module = {0};
	bool ok = (token->module_count < HSM_MODULES_MAX ||
	              pkisn_fail(err, PKISN_TOKEN,
	                  "p11-kit knows more than %d modules; give --module", HSM_MODULES_MAX)) &&
	    open_library(&module, path, err);

	if (ok && !is_loaded(token, &module) && (ok = start(&module, err)))
		token->modules[token->module_count++] = module;
	else
		hsm_module_unload(&module);
	return ok;
}

static bool
is_candidate(CK_FUNCTION_LIST *module, const char *wanted_name)
{
	char *name = p11_kit_module_get_name(module),
	     *trust = p11_kit_config_option(module, "trust-policy");
	bool candidate = wanted_name != NULL ? name != NULL && strcmp(name, wanted_name) == 0
	                                     : trust == NULL || strcmp(trust, "yes") != 0;

	free(trust);
	free(name);
	return candidate;
}

/* A module that does not start is passed over: it may be for hardware that is not here. */
static bool
add_known_modules(hsm_token *token, pkisn_error *err)
{
	const char *wanted_name = p11_kit_uri_get_module_name(token->uri);
	CK_FUNCTION_LIST **known = p11_kit_modules_load(NULL, P11_KIT_MODULE_UNMANAGED);

	pkisn_error_set(err, PKISN_TOKEN,
	    "p11-kit knows no such PKCS#11 module; give --module or set PKCS11_MODULE_PATH");
	for (size_t i = 0; known != NULL && known[i] != NULL; i++) {
		char *path = is_candidate(known[i], wanted_name)
		    ? p11_kit_module_get_filename(known[i])
		    : NULL;

		if (path != NULL)
			add_module(token, path, err);
		free(path);
	}
	if (known != NULL)
		p11_kit_modules_release(known);
	return token->module_count > 0;
}

static const char *
named_path(const hsm_token *token)
{
	return token->access->module != NULL ? token->access->module
	                                     : p11_kit_uri_get_module_path(token->uri);
}

bool
hsm_modules_load(hsm_token *token, pkisn_error *err)
{
	const char *path = named_path(token);

	if (path == NULL && p11_kit_uri_get_module_name(token->uri) == NULL)
		path = secure_getenv("PKCS11_MODULE_PATH");
	return path != NULL && path[0] != '\0' ? add_module(token, path, err)
	                                       : add_known_modules(token, err);
}

const char *
hsm_module_for_uri(const hsm_token *token, const hsm_module *module)
{
	return named_path(token) != NULL || p11_kit_uri_get_module_name(token->uri) != NULL
	    ? module->path
	    : NULL;
}
