# SPDX-License-Identifier: GPL-2.0-only
subdir-ccflags-y += -I$(src)/kmod -I$(src)/uapi
obj-m += kmod/ kmod/sim/
