// SPDX-License-Identifier: LGPL-2.1-or-later
#include "bus/config.h"

#include "bus/advice.h"
#include "bus/convert.h"
#include "core/error.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/gpio.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#define CHIP_PREFIX "/dev/gpiochip"
#define FIRST_CHIP "/sys/bus/gpio/devices/gpiochip0"

static bool read_chip(const char *path, struct gpiochip_info *chip)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	bool good = fd >= 0 && !ioctl(fd, GPIO_GET_CHIPINFO_IOCTL, chip);

	if (fd >= 0)
		close(fd);
	return good;
}

static bool names_node(const char *given, const char *path)
{
	struct stat wanted, node;

	if (given[0] != '/')
		return !strcmp(given, basename(path)) || !strcmp(given, path + strlen(CHIP_PREFIX));
	return !stat(given, &wanted) && !stat(path, &node) && wanted.st_rdev == node.st_rdev;
}

/* Counts the chips with @label; @chip gets one of them. */
static unsigned int find_label(const glob_t *nodes, const char *label, struct gpiochip_info *chip)
{
	struct gpiochip_info each = {};
	unsigned int count = 0;

	for (size_t i = 0; i < nodes->gl_pathc; i++) {
		if (read_chip(nodes->gl_pathv[i], &each) && !strcmp(each.label, label)) {
			*chip = each;
			count++;
		}
	}
	return count;
}

/* Where the chips' nodes can't be opened, the chip is taken for a label and left to the kernel. */
static int resolve_chip(struct kmodbus_config *config, struct kmodbus_error *err)
{
	struct gpiochip_info chip = {};
	unsigned int count;
	glob_t nodes = {};
	bool all_seen;

	glob(CHIP_PREFIX "*", 0, NULL, &nodes);
	/* With no nodes, it is only in a container that the kernel may still have chips. */
	all_seen = nodes.gl_pathc ? !access(nodes.gl_pathv[0], R_OK) : access(FIRST_CHIP, F_OK);
	for (size_t i = 0; i < nodes.gl_pathc; i++) {
		if (names_node(config->gpio_chip, nodes.gl_pathv[i]) &&
		    read_chip(nodes.gl_pathv[i], &chip)) {
			strncpy(config->gpio_chip, chip.label, sizeof(config->gpio_chip));
			config->gpio_chip[sizeof(config->gpio_chip) - 1] = '\0';
			break;
		}
	}
	count = find_label(&nodes, config->gpio_chip, &chip);
	globfree(&nodes);

	if (!count && all_seen)
		return kmb_config_refused("", config, ENOENT, err);
	if (count > 1)
		return kmb_fail(err, ENOTUNIQ,
				"%u GPIO chips have the label '%s', so the kernel can't tell them "
				"apart; use a line on another chip",
				count, config->gpio_chip);
	if (count && config->gpio_line >= chip.lines)
		return kmb_fail(err, ENOENT, "GPIO chip '%s' has only %u lines, so no line %u",
				chip.label, chip.lines, config->gpio_line);
	return 0;
}

int kmb_config_make(struct kmodbus_config *config, const struct kmodbus_settings *settings,
		    struct kmodbus_error *err)
{
	int ret = kmb_settings_to_kernel(config, settings, err);

	if (ret || config->direction != KMODBUS_DIR_GPIO)
		return ret;
	return resolve_chip(config, err);
}

int kmb_config_refused(const char *path, const struct kmodbus_config *config, int code,
		       struct kmodbus_error *err)
{
	bool gpio = config->direction == KMODBUS_DIR_GPIO;

	if (gpio && code == ENOENT)
		return kmb_fail(
			err, code,
			"there is no line %u on a GPIO chip '%s'; 'gpiodetect' lists the chips",
			config->gpio_line, config->gpio_chip);
	if (gpio && code == EADDRINUSE)
		return kmb_fail(err, code,
				"line %u of GPIO chip '%s' is in use; 'gpioinfo' says by what",
				config->gpio_line, config->gpio_chip);
	if (code == EOPNOTSUPP)
		return kmb_fail(
			err, code,
			"%s can't do direction control by '%s'; try 'auto', or 'none' for an "
			"adapter that switches by itself",
			path, kmodbus_direction_name(config->direction));
	if ((code == ERANGE || code == EINVAL) && (config->flags & KMODBUS_CFG_PIN_CPU))
		return kmb_fail(err, code, "%s: the settings were refused; is CPU %u online?", path,
				config->thread_cpu);
	return kmb_advise_refusal(path, "apply the settings", code, err);
}
