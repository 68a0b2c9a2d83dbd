/* Choosing and loading PKCS#11 modules. */
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

#include <p11-kit/p11-kit.h>

#include "hsm/internal.h"

void
hsm_module_unload(hsm_module *module)
{
	if (module->started)
		module->call->C_Finalize(NULL);
	if (module->library != NULL)
		dlclose(module->library);
	free(module->name);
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

/* NSS takes its arguments in the reserved field. Other modules want that to be NULL. */
static bool
start(hsm_module *module, const char *arguments, pkisn_error *err)
{
	CK_C_INITIALIZE_ARGS args = {.flags = CKF_OS_LOCKING_OK,
	    .pReserved = arguments != NULL && arguments[0] != '\0' ? (void *)arguments : NULL};
	CK_RV result = module->call->C_Initialize(&args);

	module->started = result == CKR_OK;
	return module->started || result == CKR_CRYPTOKI_ALREADY_INITIALIZED ||
	    pkisn_fail(err, PKISN_TOKEN,
	        "%s: the module does not start: %s; check its configuration, and give "
	        "--allow-network if the HSM is reached over a network",
	        module->path, hsm_result_describe(result).text);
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
add_module(hsm_token *token, const char *path, const char *name, const char *arguments,
    pkisn_error *err)
{
	hsm_module module = {0};
	bool ok = (token->module_count < HSM_MODULES_MAX ||
	              pkisn_fail(err, PKISN_TOKEN,
	                  "p11-kit knows more than %d modules; give --module", HSM_MODULES_MAX)) &&
	    (name == NULL || (module.name = strdup(name)) != NULL || pkisn_fail_memory(err)) &&
	    open_library(&module, path, err);

	if (ok && !is_loaded(token, &module) && (ok = start(&module, arguments, err)))
		token->modules[token->module_count++] = module;
	else
		hsm_module_unload(&module);
	return ok;
}

static void
add_if_candidate(hsm_token *token, CK_FUNCTION_LIST *known, pkisn_error *err)
{
	const char *wanted = p11_kit_uri_get_module_name(token->uri);
	char *name = p11_kit_module_get_name(known), *path = p11_kit_module_get_filename(known),
	     *trust = p11_kit_config_option(known, "trust-policy"),
	     *arguments = p11_kit_config_option(known, "x-init-reserved");

	if (path != NULL &&
	    (wanted != NULL ? name != NULL && strcmp(name, wanted) == 0
	                    : trust == NULL || strcmp(trust, "yes") != 0))
		add_module(token, path, name, arguments, err);
	free(arguments);
	free(trust);
	free(path);
	free(name);
}

/* A module that does not start is passed over: it may be for hardware that is not here. */
static bool
add_known_modules(hsm_token *token, pkisn_error *err)
{
	CK_FUNCTION_LIST **known = p11_kit_modules_load(NULL, P11_KIT_MODULE_UNMANAGED);

	pkisn_error_set(err, PKISN_TOKEN,
	    "p11-kit knows no such PKCS#11 module; give --module or set PKCS11_MODULE_PATH");
	for (size_t i = 0; known != NULL && known[i] != NULL; i++)
		add_if_candidate(token, known[i], err);
	if (known != NULL)
		p11_kit_modules_release(known);
	return token->module_count > 0;
}

static bool
add_named_module(hsm_token *token, const char *name, pkisn_error *err)
{
	pkisn_buf path = {0}, arguments = {0};
	bool ok = hsm_module_config_read(name, &path, &arguments, err) &&
	    (path.len > 0 ? add_module(token, pkisn_buf_text(&path), name,
	                        pkisn_buf_text(&arguments), err)
	                  : add_known_modules(token, err));

	pkisn_buf_free(&arguments);
	pkisn_buf_free(&path);
	return ok;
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
	const char *path = named_path(token), *name = p11_kit_uri_get_module_name(token->uri);

	if (path == NULL && name != NULL)
		return add_named_module(token, name, err);
	if (path == NULL)
		path = secure_getenv("PKCS11_MODULE_PATH");
	return path != NULL && path[0] != '\0' ? add_module(token, path, NULL, NULL, err)
	                                       : add_known_modules(token, err);
}

const hsm_module *
hsm_module_for_uri(const hsm_token *token, const hsm_module *module)
{
	return named_path(token) != NULL || module->name != NULL ? module : NULL;
}
