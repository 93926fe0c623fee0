// SPDX-License-Identifier: GPL-2.0-only
/* One meter's thread: its cyclic requests, its setup, and its way back after a replug. */
#include "poller.h"

#include "meter_options.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <time.h>

#define NS_PER_US 1000ULL
#define NS_PER_MS 1000000ULL
#define NS_PER_S 1000000000ULL
#define REPLUG_PAUSE_NS (250 * NS_PER_MS)
#define SETUP_PAUSE_NS NS_PER_S
#define SETUP_PAUSE_MAX_NS (30 * NS_PER_S)
#define LATE_NS (500 * NS_PER_MS)
#define CYCLIC_MAX 256
#define CYCLE_DEPTH 1024

static uint64_t due_ns(const struct poll_meter *meter, uint64_t round)
{
	return meter->poller->epoch_ns + meter->offset_ns + round * meter->poller->period_ns;
}

void poll_end(struct poller *poller, int status)
{
	if (!poller->fatal)
		poller->fatal = status;
	eventfd_write(poller->stop_fd, 1);
}

static int give_up(struct poll_meter *meter, int status, const char *message)
{
	struct poller *poller = meter->poller;

	pthread_mutex_lock(&poller->lock);
	if (!poller->fatal)
		cli_note("unit %d: %s", meter->options->unit, message);
	poll_end(poller, status);
	pthread_mutex_unlock(&poller->lock);
	return status;
}

static void set_trouble(struct poll_meter *meter, int code, const char *message)
{
	meter->trouble = (struct kmodbus_error){ .code = code };
	snprintf(meter->trouble.message, sizeof(meter->trouble.message), "%s", message);
}

/* Whatever a round's replies do not fill in stays missing. */
static void forget_values(struct poll_meter *meter)
{
	for (size_t i = 0; i < kmodbus_plan_request_count(meter->plan); i++)
		kmodbus_plan_fail(meter->plan, i, ENODATA);
	meter->reported = 0;
	meter->answered_ns = 0;
}

void poll_meter_close(struct poll_meter *meter)
{
	kmodbus_plan_free(meter->plan);
	kmodbus_meter_free(meter->meter);
	kmodbus_bus_close(meter->bus ? meter->bus : meter->old_bus);
	meter->plan = NULL;
	meter->meter = NULL;
	meter->bus = NULL;
	meter->old_bus = NULL;
}

static unsigned int bus_flags(const struct cli *cli)
{
	return cli_flag(cli, "assign") ? 0 : KMODBUS_BUS_READ_ONLY;
}

/* Takes @bus over. */
static int make_plan(struct poll_meter *meter, struct kmodbus_bus *bus)
{
	struct poller *poller = meter->poller;
	unsigned int flags = (cli_flag(poller->cli, "assign") ? KMODBUS_PLAN_ASSIGN : 0) |
			     (cli_flag(poller->cli, "own-map") ? KMODBUS_PLAN_OWN_MAP : 0);
	struct kmodbus_error err;
	int status;

	poll_meter_close(meter);
	meter->bus = bus;
	status = cli_meter_make(poller->cli, meter->options, bus, meter->profile, &meter->meter);
	if (!status && flags & KMODBUS_PLAN_ASSIGN)
		status = cli_meter_password(poller->cli, meter->meter);
	if (status)
		return status;
	kmodbus_meter_set_input_age(meter->meter, poller->refresh_us / 1000);
	meter->plan = kmodbus_plan_new(meter->meter, flags, &err);
	if (!meter->plan)
		return cli_error(&err);
	for (const char **pattern = meter->patterns; *pattern; pattern++)
		if (kmodbus_plan_add(meter->plan, *pattern, &err))
			return cli_fail(CLI_USAGE, "unit %d: %s", meter->options->unit,
					err.message);
	meter->retry_ns = 0;
	meter->pause_ns = SETUP_PAUSE_NS;
	return CLI_OK;
}

static void lose_bus(struct poll_meter *meter)
{
	meter->old_bus = meter->bus;
	meter->bus = NULL;
	meter->cycling = false;
	meter->gone_ns = cli_now_ns();
	meter->retry_ns = meter->gone_ns;
	set_trouble(meter, ENODEV, "the port is gone");
}

/*
 * Reads the setup, unless it is fresh. Returns 1 if the requests have changed, 0
 * if not, or a negative errno.
 */
static int prepare(struct poll_meter *meter)
{
	struct kmodbus_error err;
	int ret = kmodbus_plan_prepare(meter->plan, &err);

	if (ret >= 0) {
		meter->setup_stale = false;
		meter->pause_ns = SETUP_PAUSE_NS;
		return ret;
	}
	meter->trouble = err;
	meter->retry_ns = cli_now_ns() + meter->pause_ns;
	meter->pause_ns =
		2 * meter->pause_ns < SETUP_PAUSE_MAX_NS ? 2 * meter->pause_ns : SETUP_PAUSE_MAX_NS;
	if (ret == -ENODEV)
		lose_bus(meter);
	else if (ret == -ENOKEY)
		give_up(meter, CLI_USAGE, err.message);
	else if (ret == -EACCES || ret == -EROFS || ret == -EKEYREJECTED || ret == -ENOMEM)
		give_up(meter, CLI_FAILED, err.message);
	return ret;
}

int poll_meter_open(struct poll_meter *meter)
{
	struct poller *poller = meter->poller;
	struct kmodbus_error err;
	struct kmodbus_bus *bus = kmodbus_bus_open(poller->cli->bus, bus_flags(poller->cli), &err);
	int status = bus ? make_plan(meter, bus) : cli_error(&err);

	if (!status && kmodbus_bus_get_info(bus, &poller->bus, &err))
		status = cli_error(&err);
	if (status)
		return status;
	prepare(meter);
	return poller->fatal;
}

static int build_set(struct poll_meter *meter, struct kmodbus_cyclic *set, size_t count)
{
	struct kmodbus_target target = meter->poller->cli->target;
	struct kmodbus_settings settings = {};
	struct kmodbus_error err;

	target.unit = meter->options->unit;
	target.retries = 0;
	for (size_t i = 0; i < count; i++) {
		const struct kmodbus_plan_request *request = kmodbus_plan_request(meter->plan, i);

		if (request->side_effect)
			return give_up(meter, CLI_USAGE,
				       "reading one of these points changes the meter; use 'get'");
		target.timeout_us = request->timeout_us;
		target.guard_us = request->guard_us;
		if (kmodbus_query_raw(&set[i].query, &target, request->pdu, 5, &err))
			return give_up(meter, CLI_FAILED, err.message);
		set[i].query.tag = i;
		set[i].period_us = meter->poller->period_ns / NS_PER_US;
		set[i].response_us = request->response_us;
	}
	kmodbus_bus_get_settings(meter->bus, &settings, NULL);
	if (!target.timeout_us)
		target.timeout_us = settings.timeout_us ? settings.timeout_us : 1000000;
	meter->patience_ns =
		target.timeout_us * NS_PER_US + kmodbus_plan_wire_time(meter->plan) + LATE_NS;
	return CLI_OK;
}

static int refuse_load(struct poll_meter *meter, uint32_t load_ppm)
{
	char message[160];

	snprintf(message, sizeof(message),
		 "with it, polling needs %" PRIu32 " %% of the wire; "
		 "take fewer points, or a longer time for --every",
		 load_ppm / 10000 + (load_ppm % 10000 != 0));
	return give_up(meter, CLI_FAILED, message);
}

/* The set starts with the first round that is still to come. */
static int start_set(struct poll_meter *meter, const struct kmodbus_cyclic *set, size_t count)
{
	struct kmodbus_schedule schedule = { .depth = CYCLE_DEPTH };
	struct kmodbus_error err;
	int ret;

	meter->first_round = meter->round;
	while (due_ns(meter, meter->first_round) < cli_now_ns() + NS_PER_MS)
		meter->first_round++;
	schedule.start_ns = due_ns(meter, meter->first_round);
	ret = kmodbus_bus_start_cycle(meter->bus, set, count, &schedule, &err);
	meter->cycling = !ret;
	if (ret == -ENODEV)
		lose_bus(meter);
	else if (ret == -ENOSPC)
		return refuse_load(meter, schedule.load_ppm);
	else if (ret)
		return give_up(meter, CLI_FAILED, err.message);
	return CLI_OK;
}

int poll_meter_start(struct poll_meter *meter)
{
	size_t count = kmodbus_plan_request_count(meter->plan);
	struct kmodbus_cyclic *set;
	int status;

	if (meter->cycling)
		kmodbus_bus_stop_cycle(meter->bus, NULL);
	meter->cycling = false;
	if (!count || !meter->bus)
		return CLI_OK;
	if (count > CYCLIC_MAX)
		return give_up(meter, CLI_USAGE, "these points take over 256 requests; take fewer");
	set = cli_need(calloc(count, sizeof(*set)));
	status = build_set(meter, set, count);
	if (!status)
		status = start_set(meter, set, count);
	free(set);
	return status;
}

static int64_t wall_time_ns(uint64_t monotonic_ns)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec * (int64_t)NS_PER_S + now.tv_nsec +
	       (int64_t)(monotonic_ns - cli_now_ns());
}

/* A change is told once. Being backed off is the same news as having timed out. */
static void tell_change(struct poll_meter *meter)
{
	int code = meter->trouble.code == EHOSTDOWN ? ETIMEDOUT : meter->trouble.code;

	if (code == meter->reported_code || code == ETIME || meter->poller->format->draws)
		return;
	if (code)
		cli_note("unit %d: %s", meter->options->unit, meter->trouble.message);
	else
		cli_note("unit %d answers again", meter->options->unit);
	meter->reported_code = code;
}

static void publish(struct poll_meter *meter)
{
	struct poller *poller = meter->poller;
	uint64_t when_ns = meter->answered_ns ? meter->answered_ns : due_ns(meter, meter->round);
	const struct poll_reading reading = { meter, wall_time_ns(when_ns) };

	pthread_mutex_lock(&poller->lock);
	if (!poller->fatal) {
		tell_change(meter);
		if (meter->trouble.code == ETIME)
			poller->status = CLI_NO_REPLY;
		else if (meter->trouble.code)
			poller->status = cli_status_of(meter->trouble.code);
		if (poller->format->print(poller, &reading))
			poll_end(poller, CLI_FAILED);
	}
	pthread_mutex_unlock(&poller->lock);
}

/*
 * The setup is read only from a meter that has just answered, and before that
 * answer is decoded: after a silence it may have another ratio.
 */
static void close_round(struct poll_meter *meter)
{
	bool heard = meter->answered_ns && meter->bus;
	bool replan = false;

	if (!meter->trouble.code && meter->reported < kmodbus_plan_request_count(meter->plan))
		set_trouble(meter, ETIME, "the wire or the unit was not free in time");
	if (heard && meter->setup_stale)
		kmodbus_meter_forget_inputs(meter->meter);
	if (heard)
		replan = prepare(meter) > 0;
	else if (meter->trouble.code != ETIME)
		meter->setup_stale = true;
	publish(meter);
	meter->round++;
	if (replan)
		poll_meter_start(meter);
	forget_values(meter);
	if (meter->cycling && meter->round >= meter->first_round)
		meter->trouble.code = 0;
}

static bool is_over(const struct poll_meter *meter)
{
	return meter->round >= meter->poller->rounds;
}

static void take_reply(struct poll_meter *meter, const struct kmodbus_reply *reply)
{
	uint64_t first_round = meter->first_round;
	uint64_t round = first_round + reply->cycle;
	const struct kmodbus_plan_request *request;
	struct kmodbus_query query;

	while (meter->round < round && !is_over(meter) && meter->cycling &&
	       meter->first_round == first_round)
		close_round(meter);
	request = kmodbus_plan_request(meter->plan, reply->tag);
	if (meter->round != round || is_over(meter) || !meter->cycling ||
	    meter->first_round != first_round || !request)
		return;
	if (reply->status == ENODEV) {
		lose_bus(meter);
		return;
	}
	if (!reply->status || reply->status == EREMOTEIO) {
		meter->answered_ns = reply->rx_end_ns;
		kmodbus_plan_feed(meter->plan, reply->tag, reply->pdu, reply->length, NULL);
	} else {
		kmodbus_plan_fail(meter->plan, reply->tag, reply->status);
	}
	if (reply->status) {
		kmodbus_query_raw(&query, &(struct kmodbus_target){ .unit = meter->options->unit },
				  request->pdu, 5, NULL);
		query.tag = reply->tag;
		kmodbus_reply_check(reply, &query, &meter->trouble);
	}
	if (++meter->reported == kmodbus_plan_request_count(meter->plan))
		close_round(meter);
}

/* Waits for @fd (or -1) until @until_ns. False if the poll is to end. */
static bool wait_for(const struct poll_meter *meter, int fd, uint64_t until_ns)
{
	struct pollfd fds[] = {
		{ .fd = cli_stop_fd(), .events = POLLIN },
		{ .fd = meter->poller->stop_fd, .events = POLLIN },
		{ .fd = fd, .events = POLLIN },
	};
	uint64_t now_ns = cli_now_ns();
	uint64_t left_ns = until_ns > now_ns ? until_ns - now_ns : 0;
	struct timespec timeout = { (time_t)(left_ns / NS_PER_S), (long)(left_ns % NS_PER_S) };

	ppoll(fds, CLI_COUNT(fds), &timeout, NULL);
	return !fds[0].revents && !fds[1].revents;
}

static bool follow_cycle(struct poll_meter *meter)
{
	uint64_t deadline_ns = meter->round < meter->first_round ?
				       due_ns(meter, meter->round) :
				       due_ns(meter, meter->round + 1) + meter->patience_ns;
	struct kmodbus_reply reply;
	int ret;

	if (!wait_for(meter, kmodbus_bus_fd(meter->bus), deadline_ns))
		return false;
	ret = kmodbus_bus_collect(meter->bus, &reply, 0, NULL);
	if (!ret)
		take_reply(meter, &reply);
	else if (ret == -ENODEV)
		lose_bus(meter);
	else if (cli_now_ns() >= deadline_ns)
		close_round(meter);
	return true;
}

/* A bus with a name is known by that alone: its number may have gone to another port. */
static struct kmodbus_bus *find_bus(const struct poller *poller)
{
	unsigned int flags = bus_flags(poller->cli);
	struct kmodbus_bus *bus;

	if (poller->bus.name[0])
		return kmodbus_bus_open(poller->bus.name, flags, NULL);
	bus = kmodbus_bus_open(poller->bus.tty, flags, NULL);
	return bus ? bus : kmodbus_bus_open(poller->cli->bus, flags, NULL);
}

static void look_for_bus(struct poll_meter *meter)
{
	struct poller *poller = meter->poller;
	bool patient = (cli_now_ns() - meter->gone_ns) / NS_PER_US < poller->wait_us;
	struct kmodbus_bus *bus = patient ? find_bus(poller) : NULL;

	meter->retry_ns = cli_now_ns() + REPLUG_PAUSE_NS;
	if (!patient)
		give_up(meter, CLI_PORT_GONE, meter->trouble.message);
	if (!bus)
		return;
	pthread_mutex_lock(&poller->lock);
	if (make_plan(meter, bus))
		poll_end(poller, CLI_FAILED);
	pthread_mutex_unlock(&poller->lock);
}

/* With no cyclic requests running, the rounds go by on the clock, each with nothing in it. */
static bool recover(struct poll_meter *meter)
{
	uint64_t round_ns = due_ns(meter, meter->round);

	if (!wait_for(meter, -1, round_ns < meter->retry_ns ? round_ns : meter->retry_ns))
		return false;
	if (cli_now_ns() >= round_ns) {
		close_round(meter);
	} else if (cli_now_ns() < meter->retry_ns) {
		return true;
	} else if (!meter->bus) {
		look_for_bus(meter);
	} else if (prepare(meter) >= 0) {
		meter->retry_ns = cli_now_ns() + SETUP_PAUSE_NS;
		poll_meter_start(meter);
		/* Rounds that went by before the start are still owed to the old trouble. */
		if (meter->bus && (!meter->cycling || meter->first_round == meter->round))
			meter->trouble.code = 0;
	}
	return true;
}

void *poll_meter_run(void *context)
{
	struct poll_meter *meter = context;

	while (!is_over(meter) && (meter->cycling ? follow_cycle(meter) : recover(meter)))
		;
	if (meter->cycling)
		kmodbus_bus_stop_cycle(meter->bus, NULL);
	return NULL;
}
