// SPDX-License-Identifier: GPL-2.0-only
/* /dev/kmodbusN: copying arguments, checking rights, and waiting. */
#include <linux/capability.h>
#include <linux/fs.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/tty.h>
#include <linux/uaccess.h>

#include "bus/client.h"
#include "user/device.h"

/* Every argument but TRANSACT's, which would not fit the stack beside its callees. */
union argument {
	struct kmodbus_info info;
	struct kmodbus_config config;
	struct kmodbus_line line;
	struct kmodbus_unit_config unit;
	struct kmodbus_stats stats;
	struct kmodbus_unit_stats unit_stats;
	struct kmodbus_request request;
	struct kmodbus_result result;
	struct kmodbus_cycle_set cycle;
	struct kmodbus_claim claim;
	struct kmodbus_serve serve;
	struct kmodbus_message message;
	u64 tag;
	u32 number;
};

enum right {
	ANYONE, /* who could open the device */
	EVEN_GONE, /* and it works after the port has gone */
	WRITER,
	ADMIN,
	NO_SUCH_CALL,
};

static enum right right_needed(unsigned int cmd)
{
	switch (cmd) {
	case KMODBUS_IOC_GET_INFO:
	case KMODBUS_IOC_GET_CONFIG:
	case KMODBUS_IOC_GET_UNIT:
	case KMODBUS_IOC_GET_STATS:
	case KMODBUS_IOC_GET_UNIT_STATS:
	case KMODBUS_IOC_SUBMIT:
	case KMODBUS_IOC_CANCEL:
	case KMODBUS_IOC_SET_CYCLE:
		return ANYONE;
	case KMODBUS_IOC_COLLECT:
	case KMODBUS_IOC_RECEIVE:
		return EVEN_GONE;
	case KMODBUS_IOC_SET_CONFIG:
	case KMODBUS_IOC_SET_LINE:
	case KMODBUS_IOC_SET_UNIT:
	case KMODBUS_IOC_CLAIM:
	case KMODBUS_IOC_RELEASE:
	case KMODBUS_IOC_SERVE:
	case KMODBUS_IOC_UNSERVE:
	case KMODBUS_IOC_REPLY:
		return WRITER;
	case KMODBUS_IOC_DETACH:
	case KMODBUS_IOC_SET_PORTS:
		return ADMIN;
	default:
		return NO_SUCH_CALL;
	}
}

static int check_right(const struct kmodbus_client *client, unsigned int cmd)
{
	enum right right = right_needed(cmd);

	if (right == NO_SUCH_CALL)
		return -ENOTTY;
	if (right != EVEN_GONE && READ_ONCE(client->bus->gone))
		return -ENODEV;
	if (right == ADMIN && !capable(CAP_NET_ADMIN))
		return -EPERM;
	return right == WRITER && !client->writable ? -EACCES : 0;
}

static noinline_for_stack int transact(struct kmodbus_client *client,
				       struct kmodbus_transaction __user *user)
{
	struct kmodbus_request request;
	struct kmodbus_result result;
	int ret;

	/* Clearing the result also finds a bad pointer before anything is sent. */
	if (copy_from_user(&request, &user->request, sizeof(request)) ||
	    clear_user(&user->result, sizeof(result)))
		return -EFAULT;

	ret = kmodbus_client_transact(client, &request, &result);
	if (ret)
		return ret;
	return copy_to_user(&user->result, &result, sizeof(result)) ? -EFAULT : -(int)result.status;
}

static int set_cycle(struct kmodbus_client *client, struct kmodbus_cycle_set *set)
{
	struct kmodbus_cycle_entry *entries = NULL;
	size_t size = set->count * sizeof(*entries);
	int ret = -EFAULT;

	if (set->count > KMODBUS_CYCLE_MAX)
		return -ERANGE;
	if (size) {
		entries = kvmalloc(size, GFP_KERNEL_ACCOUNT);
		if (!entries)
			return -ENOMEM;
	}
	if (!size || !copy_from_user(entries, u64_to_user_ptr(set->entries), size))
		ret = kmodbus_client_set_cycle(client, set, entries);
	kvfree(entries);
	return ret;
}

static int take(struct kmodbus_client *client, unsigned int cmd, union argument *arg)
{
	if (cmd == KMODBUS_IOC_COLLECT)
		return kmodbus_client_collect(client, &arg->result);
	return kmodbus_client_receive(client, &arg->message);
}

static int take_or_wait(struct kmodbus_client *client, unsigned int cmd, union argument *arg,
			bool nonblock)
{
	__poll_t awaited = (cmd == KMODBUS_IOC_COLLECT ? EPOLLIN : EPOLLPRI) | EPOLLHUP;
	int ret;

	while ((ret = take(client, cmd, arg)) == -EAGAIN && !nonblock)
		if (wait_event_interruptible(client->wait, kmodbus_client_poll(client) & awaited))
			return -ERESTARTSYS;
	return ret;
}

static int detach(struct kmodbus_bus *bus)
{
	struct tty_struct *tty = kmodbus_bus_get_tty(bus);
	int ret;

	if (!tty)
		return -ENODEV;
	ret = tty_set_ldisc(tty, N_TTY);
	tty_kref_put(tty);

	/* A hangup or the last close may have come first, to the same end. */
	return READ_ONCE(bus->gone) ? 0 : ret;
}

static int dispatch(struct kmodbus_client *client, unsigned int cmd, union argument *arg,
		    bool nonblock)
{
	struct kmodbus_bus *bus = client->bus;

	switch (cmd) {
	case KMODBUS_IOC_GET_INFO:
		kmodbus_device_get_info(kmodbus_device_of(bus), &arg->info);
		return 0;
	case KMODBUS_IOC_GET_CONFIG:
		kmodbus_bus_get_config(bus, &arg->config);
		return 0;
	case KMODBUS_IOC_SET_CONFIG:
		return kmodbus_bus_set_config(bus, &arg->config);
	case KMODBUS_IOC_SET_LINE:
		return kmodbus_bus_set_line(bus, &arg->line);
	case KMODBUS_IOC_GET_UNIT:
		return kmodbus_unit_get_config(bus, &arg->unit);
	case KMODBUS_IOC_SET_UNIT:
		return kmodbus_unit_set_config(bus, &arg->unit);
	case KMODBUS_IOC_GET_STATS:
		kmodbus_bus_get_stats(bus, &arg->stats);
		return 0;
	case KMODBUS_IOC_GET_UNIT_STATS:
		return kmodbus_unit_get_stats(bus, &arg->unit_stats);
	case KMODBUS_IOC_DETACH:
		return detach(bus);
	case KMODBUS_IOC_SET_PORTS:
		return kmodbus_vports_set(kmodbus_device_of(bus), arg->number);
	case KMODBUS_IOC_SUBMIT:
		return kmodbus_client_submit(client, &arg->request);
	case KMODBUS_IOC_COLLECT:
	case KMODBUS_IOC_RECEIVE:
		return take_or_wait(client, cmd, arg, nonblock);
	case KMODBUS_IOC_CANCEL:
		return kmodbus_client_cancel(client, arg->tag);
	case KMODBUS_IOC_SET_CYCLE:
		return set_cycle(client, &arg->cycle);
	case KMODBUS_IOC_CLAIM:
		return kmodbus_client_claim(client, &arg->claim, nonblock);
	case KMODBUS_IOC_RELEASE:
		return kmodbus_client_release(client, arg->number);
	case KMODBUS_IOC_SERVE:
		return kmodbus_client_serve(client, &arg->serve);
	case KMODBUS_IOC_UNSERVE:
		return kmodbus_client_unserve(client, arg->number);
	case KMODBUS_IOC_REPLY:
		return kmodbus_client_reply(client, &arg->message);
	default:
		return -ENOTTY;
	}
}

static noinline_for_stack int call(struct kmodbus_client *client, unsigned int cmd,
				   void __user *user, bool nonblock)
{
	size_t size = _IOC_SIZE(cmd);
	union argument arg;
	int ret;

	ret = check_right(client, cmd);
	if (ret)
		return ret;
	if (size > sizeof(arg))
		return -ENOTTY;

	memset(&arg, 0, size);
	if ((_IOC_DIR(cmd) & _IOC_WRITE) && copy_from_user(&arg, user, size))
		return -EFAULT;
	/* A trial write, so that a bad pointer costs no result and starts no cycle. */
	if ((_IOC_DIR(cmd) & _IOC_READ) && copy_to_user(user, &arg, size))
		return -EFAULT;

	ret = dispatch(client, cmd, &arg, nonblock);
	if ((!ret || ret == -ENOSPC) && (_IOC_DIR(cmd) & _IOC_READ) &&
	    copy_to_user(user, &arg, size))
		return -EFAULT;
	return ret;
}

static long kmodbus_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	void __user *user = (void __user *)arg;

	if (cmd == KMODBUS_IOC_TRANSACT)
		return transact(file->private_data, user);
	return call(file->private_data, cmd, user, file->f_flags & O_NONBLOCK);
}

static __poll_t kmodbus_poll(struct file *file, poll_table *table)
{
	struct kmodbus_client *client = file->private_data;

	poll_wait(file, &client->wait, table);
	return kmodbus_client_poll(client);
}

/* The file's reference to the cdev keeps the device, its parent, alive. */
static int kmodbus_open(struct inode *inode, struct file *file)
{
	struct kmodbus_device *device = container_of(inode->i_cdev, struct kmodbus_device, cdev);
	struct kmodbus_client *client = kmalloc(sizeof(*client), GFP_KERNEL_ACCOUNT);
	int ret;

	if (!client)
		return -ENOMEM;

	ret = kmodbus_client_open(client, &device->bus, file->f_mode & FMODE_WRITE, NULL);
	if (ret) {
		kfree(client);
		return ret;
	}
	file->private_data = client;
	return nonseekable_open(inode, file);
}

static int kmodbus_release(struct inode *inode, struct file *file)
{
	kmodbus_client_close(file->private_data);
	kfree(file->private_data);
	return 0;
}

const struct file_operations kmodbus_fops = {
	.owner = THIS_MODULE,
	.open = kmodbus_open,
	.release = kmodbus_release,
	.poll = kmodbus_poll,
	.unlocked_ioctl = kmodbus_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};
