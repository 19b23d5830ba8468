# SPDX-License-Identifier: GPL-2.0
subdir-ccflags-y := -I$(src)/uapi -I$(src)/driver

obj-m += driver/core/ driver/rack/ driver/cards/ driver/link/ driver/modem/ driver/ad74416h/ driver/uhart/
