// SPDX-License-Identifier: GPL-2.0-only
/* Over every point of every built-in profile: what is read can be written back unchanged. */
#include <stdlib.h>

#include <kselftest_harness.h>

#include "device.h"
#include "profile/codec.h"

struct tally {
	unsigned int bound;
	unsigned int trips;
};

static int read_bank(void *context, uint32_t location, unsigned int count, uint16_t *words,
		     struct kmodbus_error *err __attribute__((unused)))
{
	memcpy(words, (uint16_t *)context + KMB_LOCATION_ADDRESS(location), count * sizeof(*words));
	return 0;
}

/* Twice, because one default may be scaled by another. */
static void store_defaults(struct __test_metadata *_metadata, struct kmb_env *env)
{
	for (size_t i = 0; i < 2 * env->profile->point_count; i++) {
		const struct kmodbus_point *point =
			env->profile->points[i % env->profile->point_count];
		struct kmodbus_error err;
		struct kmb_codec codec;

		if (kmb_point_exists(env, point, NULL) <= 0 ||
		    kmb_bind(env, point, 0, &codec, NULL) || !codec.type.initial)
			continue;
		EXPECT_EQ(0, kmb_encode(&codec, codec.type.initial, KMB_ENCODE_READING,
					(uint16_t *)env->context + codec.location, &err))
		TH_LOG("the default of %s: %s", point->name, err.message);
	}
}

static void make_words(const struct kmb_codec *codec, int attempt, uint16_t *words)
{
	static const unsigned int limits[] = { 1, 2, 13, 100, 10000, 65536 };

	for (unsigned int i = 0; i < codec->size; i++) {
		words[i] = random() % limits[attempt % ARRAY_SIZE(limits)];
		if (codec->type.encoding == KMB_TEXT)
			words[i] = i + 1 < codec->size ? 0x4141 + random() % 26 * 0x101 : 0;
	}
	/* Few random words are a date, or lie in a narrow range. */
	if (attempt == 0)
		kmb_encode_number(codec, 1.7e9 + (double)(random() % 100000000), words, NULL);
}

static void try_point(struct __test_metadata *_metadata, const struct kmb_codec *codec,
		      struct tally *tally)
{
	for (int attempt = 0; attempt < 8; attempt++) {
		uint16_t words[KMB_VALUE_WORDS], again[KMB_VALUE_WORDS] = { 0 };
		struct kmodbus_value first, second;
		struct kmodbus_error err = { 0 };

		make_words(codec, attempt, words);
		if (kmb_decode(codec, words, &first, NULL))
			continue;
		tally->trips++;
		second.text[0] = '\0';
		EXPECT_TRUE(!kmb_encode(codec, first.text, KMB_ENCODE_READING, again, &err) &&
			    !kmb_decode(codec, again, &second, &err) &&
			    !strcmp(first.text, second.text) &&
			    (first.raw == second.raw || (first.kind != KMODBUS_VALUE_NUMBER &&
							 first.kind != KMODBUS_VALUE_ENUM)))
		{
			TH_LOG("%s: '%s' (raw %llu) came back as '%s' %s", first.name, first.text,
			       (unsigned long long)first.raw, second.text, err.message);
			break;
		}
	}
}

static void try_profile(struct __test_metadata *_metadata, const char *name)
{
	struct device *device = device_new(name);
	const struct kmodbus_profile *profile = device->profile;
	struct kmb_setting parameters[8] = { 0 };
	struct kmb_env env = { .profile = profile,
			       .read = read_bank,
			       .context = device->holding,
			       .parameters = parameters };
	struct tally tally = { 0 };

	ASSERT_LE(profile->parameter_count, ARRAY_SIZE(parameters));
	for (size_t i = 0; i < profile->parameter_count; i++)
		kmb_setting_parse(&profile->parameters[i], profile->parameters[i].words[0],
				  &parameters[i], NULL);
	store_defaults(_metadata, &env);
	for (size_t i = 0; i < profile->point_count; i++) {
		const struct kmodbus_point *point = profile->points[i];
		struct kmodbus_error err;
		struct kmb_codec codec;
		int ret = kmb_bind(&env, point, 0, &codec, &err);

		/* Only a selector, which may be at "none", excuses a point from binding. */
		EXPECT_TRUE(!ret || point->flags & KMODBUS_POINT_DEPENDENT)
		TH_LOG("%s: %s", point->name, err.message);
		tally.bound += !ret;
		if (!ret)
			try_point(_metadata, &codec, &tally);
	}
	TH_LOG("%s: %u of %zu points, %u round trips", name, tally.bound, profile->point_count,
	       tally.trips);
	EXPECT_GT(tally.bound, profile->point_count * 3 / 4);
	EXPECT_GT(tally.trips, 3 * tally.bound);
	device_free(device);
}

TEST(every_built_in_point)
{
	size_t count = 0;

	srandom(1);
	for (; kmodbus_profile_builtin(count); count++)
		try_profile(_metadata, kmodbus_profile_builtin(count));
	EXPECT_GE(count, 5);
}

TEST_HARNESS_MAIN
