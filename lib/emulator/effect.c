// SPDX-License-Identifier: LGPL-2.1-or-later
/* Knowing a profile's commands when they arrive, and carrying them out. */
#include "emulator/emulator.h"

/* How well a write fits a command. */
enum fit {
	FIT_NONE,
	FIT_LAST_OF_SEVERAL,
	FIT_WITH_ARGUMENTS,
	FIT_EXACT,
};

/* An expression over arguments can't be evaluated here, so any word fits it. */
static enum fit fit_word(struct kmodbus_emulator *emulator, const struct kmb_expr *expr,
			 unsigned int word)
{
	struct kmb_env env = kmb_emulator_env(emulator);
	double number;

	if (kmb_eval(&env, expr, &number, NULL))
		return FIT_WITH_ARGUMENTS;
	return number == word || number + 65536 == word ? FIT_EXACT : FIT_NONE;
}

static enum fit worse(enum fit a, enum fit b)
{
	return a < b ? a : b;
}

static enum fit fit_set(struct kmodbus_emulator *emulator, const struct kmb_step *step,
			uint32_t location, unsigned int count, const uint16_t *words)
{
	uint16_t wanted[KMB_VALUE_WORDS] = {};
	struct kmb_codec codec;

	if (step->point->location != location || step->point->size != count)
		return FIT_NONE;
	if (step->argument >= 0)
		return FIT_WITH_ARGUMENTS;
	for (unsigned int i = 0; i < count; i++)
		wanted[i] = words[i];
	if (!kmb_emulator_bind(emulator, step->point, 0, &codec) ||
	    kmb_encode(&codec, step->text, 0, wanted, NULL))
		return FIT_NONE;
	for (unsigned int i = 0; i < count; i++)
		if (wanted[i] != words[i])
			return FIT_NONE;
	return FIT_EXACT;
}

static enum fit fit_step(struct kmodbus_emulator *emulator, const struct kmb_step *step,
			 uint32_t location, unsigned int count, const uint16_t *words)
{
	unsigned int table = step->kind == KMB_STEP_COIL ? KMB_COIL : KMB_HOLDING;
	enum fit fit;

	if (step->kind == KMB_STEP_SET)
		return fit_set(emulator, step, location, count, words);
	if (KMB_LOCATION_TABLE(location) != table || count != (step->count ?: 1))
		return FIT_NONE;
	if (!step->count && words[0] != KMB_COIL_ON)
		return FIT_NONE;
	fit = fit_word(emulator, step->address, KMB_LOCATION_ADDRESS(location));
	/* With an address that an argument picks, a plain write can't be told from the command. */
	if (fit != FIT_EXACT && table == KMB_HOLDING)
		return FIT_NONE;
	for (size_t i = 0; fit && i < step->count; i++)
		fit = worse(fit, fit_word(emulator, step->values[i], words[i]));
	return fit;
}

static enum fit fit_command(struct kmodbus_emulator *emulator, const struct kmb_command *command,
			    uint32_t location, unsigned int count, const uint16_t *words)
{
	struct kmb_env env = kmb_emulator_env(emulator);
	const struct kmb_step *last = NULL;
	enum fit fit = FIT_EXACT;
	double holds = 1;

	for (size_t i = 0; i < command->step_count; i++) {
		const struct kmb_step *step = &command->steps[i];

		if (step->kind == KMB_STEP_WAIT || step->kind == KMB_STEP_CHECK)
			continue;
		if (last)
			fit = FIT_LAST_OF_SEVERAL;
		last = step;
	}
	fit = last ? worse(fit, fit_step(emulator, last, location, count, words)) : FIT_NONE;
	if (fit && command->when && kmb_eval(&env, command->when, &holds, NULL))
		return FIT_NONE;
	return holds ? fit : FIT_NONE;
}

const struct kmb_command *kmb_effect_match(struct kmodbus_emulator *emulator, uint32_t location,
					   unsigned int count, const uint16_t *words)
{
	const struct kmodbus_profile *profile = emulator->profile;
	const struct kmb_command *found = NULL;
	enum fit best = FIT_NONE;

	for (size_t i = 0; i < profile->command_count && best != FIT_EXACT; i++) {
		enum fit fit = fit_command(emulator, &profile->commands[i], location, count, words);

		if (fit > best) {
			best = fit;
			found = &profile->commands[i];
		}
	}
	return found;
}

void kmb_emulator_clear(struct kmodbus_emulator *emulator, const char *pattern)
{
	for (size_t i = 0; i < emulator->profile->point_count; i++) {
		const struct kmodbus_point *point = emulator->profile->points[i];
		struct kmb_live *live;

		if (!kmodbus_point_matches(point, pattern))
			continue;
		live = kmb_live_of(emulator, point);
		if (live)
			kmb_live_clear(emulator, live);
		else
			kmb_defaults_zero(emulator, point);
	}
}

int kmb_emulator_perform(struct kmodbus_emulator *emulator, const struct kmb_command *command)
{
	for (size_t i = 0; i < command->clear_count; i++)
		kmb_emulator_clear(emulator, command->clears[i]);
	for (size_t i = 0; i < command->set_count; i++)
		if (kmodbus_emulator_set(emulator, command->sets[i].key, command->sets[i].value,
					 NULL))
			return KMODBUS_EXCEPTION_DEVICE_FAILURE;
	return emulator->model->command ? emulator->model->command(emulator, command) : 0;
}
