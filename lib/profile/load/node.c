// SPDX-License-Identifier: LGPL-2.1-or-later
/* The loader's failures, limits and memory, and reading lists and maps. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "core/error.h"
#include "core/text.h"
#include "profile/load/loader.h"

void kmb_load_fail_at(struct kmb_loader *ld, unsigned int file, unsigned int line, int code,
		      const char *format, ...)
{
	char cause[400];
	va_list args;

	if (ld->failed)
		return;
	va_start(args, format);
	vsnprintf(cause, sizeof(cause), format, args);
	va_end(args);
	for (unsigned int i = 0; i < ld->variable_count; i++)
		kmb_text_append(cause, sizeof(cause), "%s%s=%.24s%s", i ? ", " : " (with ",
				ld->variables[i]->name, ld->variables[i]->value,
				i + 1 < ld->variable_count ? "" : ")");
	ld->failed = kmb_fail(ld->err, code, "%s:%u: %s", ld->origins[file], line, cause);
}

void *kmb_load_need(struct kmb_loader *ld, void *memory)
{
	if (memory || ld->failed)
		return memory;
	if (ld->scratch.over_limit || ld->profile->arena.over_limit)
		ld->failed = kmb_fail(ld->err, E2BIG, "%s: it expands to over the limit of %u MiB",
				      ld->origins[0], KMB_ARENA_MAX >> 20);
	else
		ld->failed = kmb_fail(ld->err, ENOMEM, "%s: out of memory", ld->origins[0]);
	return NULL;
}

void *kmb_load_alloc(struct kmb_loader *ld, size_t size)
{
	return ld->failed ? NULL : kmb_load_need(ld, kmb_arena_alloc(&ld->profile->arena, size));
}

void *kmb_load_scratch(struct kmb_loader *ld, size_t size)
{
	return ld->failed ? NULL : kmb_load_need(ld, kmb_arena_alloc(&ld->scratch, size));
}

bool kmb_load_descend(struct kmb_loader *ld, const struct kmb_node *node)
{
	if (ld->depth >= KMB_NESTING_MAX)
		KMB_TOO_BIG(ld, node, "nested deeper than the limit of %d; does it use itself?",
			    KMB_NESTING_MAX);
	if (!KMB_SPEND(ld, node, 1))
		return false;
	ld->depth++;
	return true;
}

bool kmb_node_is(struct kmb_loader *ld, const struct kmb_node *node, enum kmb_node_kind kind)
{
	static const char *const kinds[] = { "a single value", "a list", "keys and values" };

	if (!node || ld->failed)
		return false;
	if (node->kind == KMB_SCALAR && kind != KMB_SCALAR)
		KMB_MISTAKE(ld, node, "expected %s, not '%.60s'", kinds[kind], node->text);
	else if (node->kind != kind)
		KMB_MISTAKE(ld, node, "expected %s, not %s", kinds[kind], kinds[node->kind]);
	return !ld->failed;
}

static bool is_empty(const struct kmb_node *node)
{
	return !node || (node->kind == KMB_SCALAR && !node->count);
}

size_t kmb_node_length(const struct kmb_node *node)
{
	return is_empty(node) ? 0 : node->kind == KMB_LIST ? node->count : 1;
}

struct kmb_node *kmb_node_item(struct kmb_node *node, size_t index)
{
	return node->kind == KMB_LIST ? node->item[index] : node;
}

size_t kmb_node_pairs(struct kmb_loader *ld, const struct kmb_node *node)
{
	if (is_empty(node) || !kmb_node_is(ld, node, KMB_MAP))
		return 0;
	return KMB_SPEND(ld, node, node->count) ? node->count : 0;
}

static void fail_key(struct kmb_loader *ld, const struct kmb_node *key,
		     const struct kmb_node *value, const char *const *keys)
{
	const char *nearest = NULL;
	unsigned int least = 3;

	for (; *keys; keys++) {
		unsigned int distance = kmb_text_distance(key->text, *keys);

		if (distance < least) {
			least = distance;
			nearest = *keys;
		}
	}
	if (is_empty(value))
		KMB_MISTAKE(ld, key,
			    "unknown key '%.60s'; inside {}, text with a comma needs quotes",
			    key->text);
	else if (nearest)
		KMB_MISTAKE(ld, key, "unknown key '%.60s'; did you mean '%s'?", key->text, nearest);
	else
		KMB_MISTAKE(ld, key, "unknown key '%.60s'", key->text);
}

bool kmb_node_keys(struct kmb_loader *ld, const struct kmb_node *node, const char *const *keys,
		   struct kmb_node **values)
{
	size_t pairs = kmb_node_pairs(ld, node);

	for (size_t i = 0; i < pairs && !ld->failed; i++) {
		const struct kmb_node *key = KMB_KEY(node, i);
		int index = kmb_text_index(keys, key->text);

		if (index < 0)
			fail_key(ld, key, KMB_VALUE(node, i), keys);
		else if (values[index])
			KMB_MISTAKE(ld, key, "the key '%s' is given twice", keys[index]);
		else
			values[index] = KMB_VALUE(node, i);
	}
	return node && !ld->failed;
}

bool kmb_node_requires(struct kmb_loader *ld, const struct kmb_node *node,
		       const struct kmb_node *value, const char *key)
{
	if (!value)
		KMB_MISTAKE(ld, node, "the key '%s' is missing", key);
	return value && !ld->failed;
}

void kmb_node_unknown(struct kmb_loader *ld, const struct kmb_node *node, const char *what,
		      const char *name, const struct kmb_names *known)
{
	const char *nearest = ld->failed ? NULL : kmb_names_nearest(known, name);

	KMB_MISTAKE(ld, node, "unknown %s '%.120s'%s%s%s", what, name,
		    nearest ? "; did you mean '" : "", nearest ? nearest : "", nearest ? "'?" : "");
}
